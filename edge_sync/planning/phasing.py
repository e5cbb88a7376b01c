"""What a controller may be asked to run: its shortest splits, its sequences and its cycles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from edge_sync.domain.controller import Controller, Phase, Sequence
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.errors import EdgeSyncError
from edge_sync.domain.plan import Plan
from edge_sync.domain.planning_settings import PlanningSettings
from edge_sync.domain.timing import Timing, timing_of
from edge_sync.planning.arrangements import Arrangement, arrangements_of


@dataclass(frozen=True)
class Phasing:
    """Splits that add up, keep the floors and suit one of the arrangements keep every timing rule."""

    controller: Controller
    running: Timing
    floors_s: dict[int, int]
    arrangements: tuple[Arrangement, ...]

    def allows(self, sequence: Sequence, splits_s: Mapping[int, float]) -> bool:
        """Whether a sequence is permitted, and free of new traps and overlaps with these splits."""
        return any(each.sequence == sequence and each.allows(splits_s) for each in self.arrangements)

    def fits(self, lows_s: Mapping[int, int], cycle_s: int) -> bool:
        """Whether some arrangement gives every phase this much within the cycle."""
        if critical_sum(self.controller.rings, lows_s) > cycle_s:
            return False
        return any(_shortest_cycle_s(each, lows_s) <= cycle_s for each in self.arrangements)

    def can_run(self, cycle_s: int) -> bool:
        within = self.controller.min_cycle_s <= cycle_s <= self.controller.max_cycle_s
        return within and self.fits(self.floors_s, cycle_s)

    def runs_half_of(self, cycle_s: float) -> bool:
        """Whether it runs on half of this cycle now, and may go on doing so."""
        return self.controller.half_cycle and 2 * self.running.cycle_s == cycle_s


def phasing_of(corridor: Corridor, controller: Controller, running: Plan) -> Phasing:
    timing = timing_of(controller, running.controller(controller.id))
    strict = corridor.safety.strict_pedestrians
    floors_s = {
        each.number: _floor_s(controller, each, timing.splits_s[each.number], strict)
        for each in controller.phases
    }
    return Phasing(controller, timing, floors_s, arrangements_of(corridor, controller, timing))


def phasings_of(corridor: Corridor, running: Plan) -> dict[str, Phasing]:
    """For every controller that this corridor may retime."""
    return {each.id: phasing_of(corridor, each, running) for each in corridor.controllers if not each.fixed}


def least_split_s(controller: Controller, phase: Phase, running_s: float) -> float:
    """Minimum green and clearances. NTCIP 1202 asks for a longer split, unless one so short runs now."""
    least_s = phase.min_green_s + phase.clearance_s
    ntcip = controller.connection is not None and controller.connection.protocol == "ntcip"
    return least_s + 0.1 if ntcip and running_s > least_s + 1e-6 else least_s


def critical_sum(rings: Sequence, amounts: Mapping[int, float]) -> float:
    """The sum along the critical path: through the heavier ring between each pair of barriers."""
    return sum(
        max(sum(amounts.get(phase, 0) for phase in group) for group in groups)
        for groups in zip(*rings, strict=True)
    )


def whole_up(seconds: float) -> int:
    """Round up, but not on account of floating-point error."""
    return math.ceil(seconds - 1e-6)


def usable_cycles(
    corridor: Corridor, settings: PlanningSettings, running: Plan, phasings: Mapping[str, Phasing]
) -> tuple[int, ...]:
    """The cycles that every controller can run, shortest first. A fixed controller imposes its own."""
    imposed_s = _imposed_cycle(corridor, settings, running)
    cycles_s = imposed_s or range(settings.min_cycle_s, settings.max_cycle_s + 1)
    for phasing in phasings.values():
        left_s = tuple(filter(phasing.can_run, cycles_s))
        if not left_s:
            raise EdgeSyncError(_no_cycle(phasing, min(cycles_s), max(cycles_s), bool(imposed_s)))
        cycles_s = left_s
    return tuple(cycles_s)


def _imposed_cycle(corridor: Corridor, settings: PlanningSettings, running: Plan) -> tuple[int, ...]:
    """The cycle that keeps most fixed controllers in step, if any permitted one does."""
    plans = [running.controller(each.id) for each in corridor.controllers if each.fixed]
    theirs_s = [plan.cycle_s for plan in plans if not plan.free]

    def in_step(cycle_s: float) -> int:
        permitted = cycle_s == running.cycle_s or settings.min_cycle_s <= cycle_s <= settings.max_cycle_s
        return (
            sum(cycle_s in (own_s, 2 * own_s) for own_s in theirs_s) if permitted and not cycle_s % 1 else 0
        )

    best_s = max([running.cycle_s, *theirs_s, *(2 * own_s for own_s in theirs_s)], key=in_step)
    return (int(best_s),) if in_step(best_s) else ()


def _no_cycle(phasing: Phasing, shortest_s: int, longest_s: int, imposed: bool) -> str:
    controller = phasing.controller
    need_s = min(
        (_shortest_cycle_s(each, phasing.floors_s) for each in phasing.arrangements), default=math.inf
    )
    if need_s == math.inf:
        return (
            f"controller {controller.id}: every permitted sequence makes a new yellow trap or overlap. "
            "Check its phases and movements, or lock it."
        )
    open_s = f"{shortest_s} s" if shortest_s == longest_s else f"{shortest_s} to {longest_s} s"
    way_out = (
        "Retime the locked or shared signal that imposes it"
        if imposed
        else "Widen min_cycle_s and max_cycle_s"
    )
    return (
        f"controller {controller.id}: its minimum greens, pedestrian times and clearances need a cycle of "
        f"{need_s:g} s and its own limits are {controller.min_cycle_s:g} to {controller.max_cycle_s:g} s, "
        f"but the corridor can run only {open_s}. {way_out}, or lock this controller."
    )


def _floor_s(controller: Controller, phase: Phase, running_s: float, strict: bool) -> int:
    """A running split that already cuts into the pedestrian time or the minimum split may stay as it is."""
    crossing_s = phase.walk_s + phase.ped_clear_s
    pedestrian_s = crossing_s + phase.clearance_s if crossing_s else 0
    return whole_up(
        max(
            1,
            least_split_s(controller, phase, running_s),
            pedestrian_s if strict else min(pedestrian_s, running_s),
            min(phase.min_split_s, running_s),
        )
    )


def _shortest_cycle_s(arrangement: Arrangement, lows_s: Mapping[int, int]) -> float:
    """End each phase as early as its ring and the ties allow; endless if the ties contradict each other."""
    groups = [group for ring in arrangement.sequence for group in ring if group]
    waits = [*((a, b, lows_s[b]) for group in groups for a, b in pairwise(group)), *arrangement.ties]
    ends_s = dict(lows_s)  # Since the phase's own barrier.
    for _ in range(len(ends_s) + 1):
        late = [
            (second, due_s) for first, second, s in waits if (due_s := ends_s[first] + s) > ends_s[second]
        ]
        if not late:
            return critical_sum(arrangement.sequence, {group[-1]: ends_s[group[-1]] for group in groups})
        ends_s |= dict(sorted(late))
    return math.inf
