"""`edge-sync backup` and `edge-sync restore`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from edge_sync.cli.options import DEFAULT_STATE, State
from edge_sync.cli.state import existing_database

app = typer.Typer()


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The copy to write. It must not exist.")],
    state: State = DEFAULT_STATE,
) -> None:
    """Copy the database to one file. The daemon may be running."""
    from edge_sync.store.backup import back_up

    with existing_database(state) as database:
        back_up(database, file)
    typer.echo(f"Wrote {file}.")


@app.command()
def restore(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A file that `backup` wrote.")],
    state: State = DEFAULT_STATE,
) -> None:
    """Put a backup in place of the database. The old one is kept beside it. Stop the daemon first."""
    from edge_sync.service.restoring import restore_state

    aside = restore_state(file, state, datetime.now(UTC))
    typer.echo(f"Restored {file}." + (f" The database that was there is now {aside}." if aside else ""))
    typer.echo(
        "Its corridors are held. Check `edge-sync status` after the next run, then `edge-sync resume`."
    )
