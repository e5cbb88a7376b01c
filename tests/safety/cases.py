"""Builders for the gate's tests, on a corridor of one signal."""

from edge_sync.domain.demand import Demand
from edge_sync.domain.timing import Timing, lay_out
from edge_sync.safety.gate import check
from tests.corridors import DUAL_RING, SPLITS, changed, small_corridor

ONE = small_corridor(1)
NO_DEMAND = Demand(period="day", source="declared", flows={})


def plan_of(corridor=ONE, *, cycle=100, offset=7, splits=None, sequence=DUAL_RING, common=None):
    """The running plan at another offset, with whatever else is given changed."""
    timing = Timing(cycle_s=cycle, offset_s=offset, splits_s=SPLITS | (splits or {}), sequence=sequence)
    controllers = (lay_out(corridor.controllers[0], timing),)
    return changed(corridor.running["day"], cycle_s=common or cycle, controllers=controllers)


def at_cycle(cycle, corridor=ONE, **fields):
    """A plan whose main-street through phases take up the change of cycle."""
    return plan_of(corridor, cycle=cycle, splits={2: cycle - 58, 6: cycle - 58}, **fields)


def with_timing(plan, **fields):
    return changed(plan, controllers=(changed(plan.controllers[0], **fields),))


def with_phase_plan(plan, number, **fields):
    phases = plan.controllers[0].phases
    return with_timing(plan, phases=tuple(changed(p, **fields) if p.phase == number else p for p in phases))


def with_controller(corridor=ONE, **fields):
    return changed(corridor, controllers=(changed(corridor.controllers[0], **fields),))


def with_phase(number, corridor=ONE, **fields):
    phases = corridor.controllers[0].phases
    return with_controller(
        corridor, phases=tuple(changed(p, **fields) if p.number == number else p for p in phases)
    )


def with_movement(name, corridor=ONE, **fields):
    (intersection,) = corridor.intersections
    movements = tuple(changed(m, **fields) if m.id == name else m for m in intersection.movements)
    return changed(corridor, intersections=(changed(intersection, movements=movements),))


def findings(rule, plan, corridor=ONE, *, running=None, demand=NO_DEMAND):
    """What one rule says, as "level: message"."""
    verdict = check(corridor, plan, demand, running)
    assert rule in verdict.rules
    assert verdict.safe == (not verdict.refusals)
    return [f"{finding.level}: {finding.message}" for finding in verdict.findings if finding.rule == rule]
