"""`edge-sync plan`: plans each corridor and period, and touches no controller."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from edge_sync.cli.options import DEFAULT_STATE, AsJson, Config, PeriodName, State
from edge_sync.cli.terminal import one_line
from edge_sync.domain.errors import EdgeSyncError, InputError

if TYPE_CHECKING:
    from multiprocessing.pool import AsyncResult

    from edge_sync.domain.corridor import Corridor
    from edge_sync.domain.demand import Demand
    from edge_sync.domain.plan import Plan
    from edge_sync.domain.verdict import Verdict

    Outcome = tuple[Plan, Verdict] | EdgeSyncError

app = typer.Typer()

LONGEST_LIMIT_S = 3600


class Method(StrEnum):
    best = "best"
    rmppm1 = "rmppm1"
    rmppm2 = "rmppm2"
    yang = "yang"


class Solver(StrEnum):
    auto = "auto"
    highs = "highs"
    gurobi = "gurobi"


MethodName = Annotated[Method | None, typer.Option("--method", help="Default: as configured, or best.")]
SolverName = Annotated[Solver | None, typer.Option("--solver", help="Default: as configured, or auto.")]
TimeLimit = Annotated[
    float | None, typer.Option("--time-limit", metavar="S", help="Seconds for each corridor and period.")
]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, max=2**31 - 1, help="The same seed gives the same plan."),
]


@dataclass
class Job:
    """One corridor and period. Where its counts are too thin to plan from, `thin` says why."""

    corridor: "Corridor"
    demand: "Demand"
    running: "Plan"
    thin: str | None
    stage: str = "waiting"
    done: float = 0

    def report(self, stage: str, done: float) -> None:
        self.stage, self.done = stage, done

    @property
    def title(self) -> str:
        return f"{self.corridor.name}, period {self.demand.period}"


@app.command()
def plan(
    config: Config,
    period: PeriodName = None,
    method: MethodName = None,
    solver: SolverName = None,
    time_limit: TimeLimit = None,
    seed: Seed = None,
    as_json: AsJson = False,
    state: State = DEFAULT_STATE,
) -> None:
    """Propose a timing plan, and say what it would change. Touches no controller."""
    overrides = overrides_of(method, solver, time_limit, seed)
    from edge_sync.cli.plan_tables import show_plan

    refused = False
    for job, outcome in planned(jobs_of(config, period, state), overrides):
        if isinstance(outcome, EdgeSyncError):
            print(f"{job.title}: {outcome}", file=sys.stderr)
            refused = True
            continue
        found, verdict = outcome
        if as_json:
            print(_as_json(found, verdict), flush=True)
            for complaint in filter(None, (job.thin, *(f"{f.rule}: {f.message}" for f in verdict.refusals))):
                print(f"{job.title}: {complaint}", file=sys.stderr)
        else:
            show_plan(job.corridor, found, job.running, verdict)
        refused = refused or not verdict.safe or job.thin is not None
    raise typer.Exit(int(refused))


def overrides_of(
    method: Method | None, solver: Solver | None, time_limit_s: float | None, seed: int | None
) -> dict[str, Any]:
    """The `[planning]` settings that the command line replaces."""
    if time_limit_s is not None and not 0 < time_limit_s <= LONGEST_LIMIT_S:
        raise InputError(f"--time-limit {time_limit_s:g}: give more than 0 and at most {LONGEST_LIMIT_S} s.")
    names = {"method": method and method.value, "solver": solver and solver.value}
    asked = {**names, "time_limit_s": time_limit_s, "seed": seed}
    return {key: value for key, value in asked.items() if value is not None}


def jobs_of(config: Path, period: str | None, state: Path) -> list[Job]:
    from edge_sync.domain.clock import SystemClock
    from edge_sync.domain.demand import ThinDataError
    from edge_sync.formats.config import load_corridors
    from edge_sync.service.basis import running_plan
    from edge_sync.service.demand import demand_for
    from edge_sync.store.database import Database

    corridors, now = load_corridors(config), SystemClock().now()
    timed = [(corridor, each.name) for corridor in corridors for each in corridor.periods if not each.free]
    wanted = [(corridor, name) for corridor, name in timed if period in (None, name)]
    if not wanted:
        names = ", ".join(dict.fromkeys(name for _, name in timed))
        cause = f"no coordinated period is called {period!r}. Choose from: {names}"
        raise InputError(
            f"{config}: {cause if names else 'every period runs free, so there is nothing to plan'}."
        )
    jobs = []
    with Database.existing(state) or nullcontext() as database:
        for corridor, name in wanted:
            running = (
                running_plan(database, corridor, name, corridors) if database else corridor.running[name]
            )
            try:
                jobs.append(
                    Job(corridor, demand_for(database, corridor, name, now, historic=True), running, None)
                )
            except ThinDataError as error:
                jobs.append(Job(corridor, corridor.declared_demand(name), running, str(error)))
    return jobs


def planned(jobs: list[Job], overrides: dict[str, Any]) -> Iterator[tuple[Job, "Outcome"]]:
    """In order, on as many cores as there are. One that fails does not stop the others."""
    # The search releases the GIL; and unlike an executor's, these threads do not hold up Ctrl-C.
    from multiprocessing.pool import ThreadPool

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with ThreadPool(min(len(jobs), cores)) as pool:
        results = [pool.apply_async(_plan_one, (job, overrides)) for job in jobs]
        for job, result in zip(jobs, results, strict=True):
            if sys.stderr.isatty():
                _show_progress(job, result)
            yield job, result.get()


def _plan_one(job: Job, overrides: dict[str, Any]) -> "Outcome":
    from edge_sync.planning import planner
    from edge_sync.safety import gate

    settings = job.corridor.planning.model_copy(update=overrides)
    try:
        if job.thin:
            found = planner.keep_running(job.corridor, job.running, settings, job.thin)
        else:
            found = planner.plan(job.corridor, job.demand, settings, job.running, job.report)
    except InputError:
        raise
    except EdgeSyncError as error:
        return error
    return found, gate.check(job.corridor, found, job.demand, job.running)


def _show_progress(job: Job, result: "AsyncResult[Outcome]") -> None:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(20), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        line = bar.add_task("", total=1)
        while not result.ready():
            bar.update(line, description=one_line(f"{job.title}: {job.stage}"), completed=job.done)
            result.wait(0.1)


def _as_json(found: "Plan", verdict: "Verdict") -> str:
    document = found.model_dump(mode="json", exclude={"explanation": {"solve": {"seconds"}}})
    return json.dumps(document | {"safety": verdict.model_dump(mode="json")})
