"""The one way into planning: a corridor and its demand in, an explained plan out."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.demand import Demand
from edge_sync.domain.errors import InputError
from edge_sync.domain.explanation import Explanation
from edge_sync.domain.plan import Plan
from edge_sync.domain.planning_settings import PlanningSettings
from edge_sync.planning.band.methods import plan_by_paper
from edge_sync.planning.band_geometry import measure_bands
from edge_sync.planning.explain import gain

if TYPE_CHECKING:  # These import Numba, which only a call to `plan` should pay for.
    from edge_sync.planning.delay.prediction import DelayModel
    from edge_sync.planning.search.task import Task

Progress = Callable[[str, float], None]
"""Told each stage in words, and the share of the work that is done."""


def plan(
    corridor: Corridor,
    demand: Demand,
    settings: PlanningSettings | None = None,
    running: Plan | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan the demand's period. `settings` and `running` default to the corridor's own.

    `best` returns the running plan, marked unchanged, where it finds nothing safe that is better. The paper's
    methods return their optimum whatever its delay. Raises EdgeSyncError where the solver fails.
    """
    settings, report = settings or corridor.planning, progress or (lambda stage, done: None)
    running = running or corridor.running.get(demand.period)
    if running is None:
        raise InputError(f"{corridor.name}: period {demand.period} has no running plan to start from.")
    running = running.model_copy(update={"bands": (), "explanation": None, "stepped": None})

    report("loading the delay model (compiled on first use)", 0)
    from edge_sync.planning.delay.prediction import DelayModel

    model = DelayModel(corridor, demand)
    if settings.method == "best":
        return _best(model, demand, settings, running, report)
    report("solving the band model", 0.1)
    solved = plan_by_paper(corridor, demand, settings, running)
    told = solved.explanation or Explanation(method=settings.method, demand_source=demand.source)
    return _explained(model, demand, solved, running, told)


def keep_running(corridor: Corridor, running: Plan, settings: PlanningSettings, why: str) -> Plan:
    """The running plan as the answer, where counts are too thin to plan from or to predict with."""
    bands = measure_bands(corridor, running)
    told = Explanation(
        method=settings.method, demand_source="none", unchanged=True, bands_before=bands, notes=(why,)
    )
    return running.model_copy(update={"bands": bands, "explanation": told})


def _best(
    model: "DelayModel", demand: Demand, settings: PlanningSettings, running: Plan, report: Progress
) -> Plan:
    from edge_sync.planning.search.best import search
    from edge_sync.planning.search.task import Task

    task = Task(model, demand, settings, running)
    outcome = search(task, report)
    told = Explanation(method="best", demand_source=demand.source, solve=outcome.solve, notes=outcome.notes)
    if outcome.plan is None:
        notes = (*told.notes, "No safe plan was found that improves on the running one.")
        return _explained(
            model, demand, running, running, told.model_copy(update={"unchanged": True, "notes": notes})
        )
    stepped = outcome.stepped and _bounded(task, outcome.stepped, told.model_copy(update={"solve": None}))
    return _bounded(task, outcome.plan, told).model_copy(update={"stepped": stepped})


def _bounded(task: "Task", found: Plan, told: Explanation) -> Plan:
    """A plan of the search's, with its bands and the bounds that shaped it."""
    bands = measure_bands(task.corridor, found)
    timed = [found.controller(name) for name in task.phasings]
    bounds = [task.range(own.id, int(own.cycle_s)).bounds for own in timed]
    short = [
        f"Controller {own.id}, phase {phase.phase} stays below its demand bound, "
        "to keep a safety rule or a limit."
        for own, each in zip(timed, bounds, strict=True)
        for phase in own.phases
        if phase.split_s < each.lows_s[phase.phase]
    ]
    shaped = {
        "bounds": tuple(
            bound for own, each in zip(timed, bounds, strict=True) for bound in each.explain(own)
        ),
        "dropped_paths": tuple(
            b.path for b in bands if b.width_s < task.settings.min_band_s or not b.width_s
        ),
        "notes": (*told.notes, *(note for each in bounds for note in each.notes), *short),
    }
    banded = found.model_copy(update={"bands": bands})
    return _explained(task.model, task.demand, banded, task.running, told.model_copy(update=shaped))


def _explained(model: "DelayModel", demand: Demand, found: Plan, running: Plan, told: Explanation) -> Plan:
    before, after = model.predict(running), model.predict(found)
    notes = [*demand.notes, *told.notes]
    if not before.corridor.flow_vph:
        notes.append("There are no volumes, so delay cannot be predicted and only the bands count.")
    compared = {
        "before": before,
        "after": after,
        "gain": gain(before, after),
        "bands_before": told.bands_before or measure_bands(model.corridor, running),
        "notes": tuple(dict.fromkeys(notes)),
    }
    bands = found.bands or measure_bands(model.corridor, found)
    return found.model_copy(update={"bands": bands, "explanation": told.model_copy(update=compared)})
