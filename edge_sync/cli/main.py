"""The entry point: gathers the commands, and turns failures into messages and exit codes."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from edge_sync.domain.errors import EdgeSyncError, InputError

_MODULES = (
    "demo", "configure", "importing", "plan", "evaluate", "report", "export", "counts", "periods",
    "sim", "probe", "run", "operate", "tokens", "backup",
)  # fmt: skip

app = typer.Typer(
    name="edge-sync",
    help="Keeps an arterial's traffic signals well timed.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for _name in _MODULES:
    if find_spec(f"edge_sync.cli.{_name}"):
        app.add_typer(import_module(f"edge_sync.cli.{_name}").app)


def main() -> None:
    try:
        app(prog_name="edge-sync")
    except EdgeSyncError as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
