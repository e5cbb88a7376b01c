"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_STATE = Path("edge-sync-state")

Config = Annotated[
    Path, typer.Argument(metavar="CONFIG", help="A corridor's TOML file, or a folder of them.")
]
State = Annotated[
    Path,
    typer.Option(
        "--state", envvar="EDGE_SYNC_STATE", metavar="DIR", help="The folder that holds the database."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
PeriodName = Annotated[str | None, typer.Option("--period", metavar="NAME", help="One period only.")]
PlanId = Annotated[int | None, typer.Option("--id", metavar="ID", help="A plan that the daemon made.")]
