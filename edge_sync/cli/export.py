"""`export`: plans for those who key them in, or take them back to Synchro."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from edge_sync.cli.configure import judge
from edge_sync.cli.options import DEFAULT_STATE, Config, PeriodName, State
from edge_sync.domain.errors import EdgeSyncError, InputError

if TYPE_CHECKING:
    from edge_sync.domain.corridor import Corridor
    from edge_sync.domain.plan import Plan

app = typer.Typer()


@app.command()
def export(
    config: Config,
    plan_file: Annotated[
        Path | None, typer.Argument(metavar="[PLAN.json]", help="Default: the running plans.")
    ] = None,
    utdf: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a copy of this UTDF file, not a timing sheet.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="Default: standard output.")
    ] = None,
    period: PeriodName = None,
    state: State = DEFAULT_STATE,
) -> None:
    """Write plans as a CSV timing sheet, or into a copy of their UTDF file."""
    from edge_sync.formats.config import load_corridors
    from edge_sync.formats.text import write_atomically
    from edge_sync.formats.timing_sheet import timing_sheets
    from edge_sync.formats.utdf import export_plans, read_network

    inputs = [each for each in (config, plan_file, utdf) if each and each.exists()]
    if output and output.exists() and any(map(output.samefile, inputs)):
        raise InputError(f"{output}: this is one of the files being read. Give -o another name.")
    corridors = load_corridors(config)
    plans = _safe(plan_file, corridors, state, period) if plan_file else _running(corridors, state, period)
    if not plans:
        which = f"for period {period!r}" if period else "to export, since every period runs free"
        raise InputError(f"{plan_file or config}: there is no plan {which}.")
    if utdf:
        data = export_plans(read_network(utdf), plans)
    else:
        sheet = timing_sheets(plans)
        # Excel needs the byte-order mark to read anything but ASCII.
        data = sheet.encode("ascii" if sheet.isascii() else "utf-8-sig")
    if output:
        write_atomically(output, data)
        typer.echo(f"Wrote {output}.", err=True)
    else:
        sys.stdout.buffer.write(data)


def _safe(
    plan_file: Path, corridors: list["Corridor"], state: Path, period: str | None
) -> list[tuple["Corridor", "Plan"]]:
    """A sheet reaches the street as surely as a push does, so the gate comes first."""
    from edge_sync.formats.config.faults import printable

    judged = judge(plan_file, corridors, state, period)
    refusals = [
        printable(f"{corridor.name}, period {plan.period}: {finding.rule}: {finding.message}")
        for corridor, plan, verdict in judged
        for finding in verdict.refusals
    ]
    if refusals:
        raise EdgeSyncError(
            "\n".join([*refusals, "The safety gate refuses the plan, so it is not exported."])
        )
    return [(corridor, plan) for corridor, plan, _ in judged]


def _running(corridors: list["Corridor"], state: Path, period: str | None) -> list[tuple["Corridor", "Plan"]]:
    from edge_sync.service.basis import running_plan
    from edge_sync.store.database import Database

    with Database.existing(state) or nullcontext() as database:
        return [
            (corridor, running_plan(database, corridor, name, corridors) if database else configured)
            for corridor in corridors
            for name, configured in corridor.running.items()
            if period in (None, name)
        ]
