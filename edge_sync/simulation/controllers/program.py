"""What a stored pattern asks of the signals, or why a controller will not run it."""

from itertools import groupby
from typing import NamedTuple

from edge_sync.domain.controller import Controller, Sequence
from edge_sync.domain.timing import Timing, local_starts
from edge_sync.simulation.controllers.memory import Memory

_PED_RECALL_OPTION = 1 << 8
_PED_RECALL_MODES = (5, 6, 8)
_OMITTED = 7
_SYNC_POINTS = ("first_green", "last_green", "first_yellow", "last_yellow", "first_red", "last_red")
SLACK_S = 1e-3


class Times(NamedTuple):
    """One phase's fixed intervals."""

    min_green_s: float
    yellow_s: float
    red_s: float
    walk_s: float
    ped_clear_s: float
    recalled: bool
    """The crossing is served in every cycle, unasked."""

    def least_s(self, crossing: bool) -> float:
        green_s = max(self.min_green_s, self.walk_s + self.ped_clear_s if crossing else 0)
        return green_s + self.yellow_s + self.red_s


class Program(NamedTuple):
    """One cycle's splits, with the rings brought level at each barrier."""

    sequence: Sequence
    splits_s: dict[int, float]
    times: dict[int, Times]
    coordinated: tuple[int, ...]
    cycle_s: float
    start_s: float = 0
    """Where in the system's cycle the first barrier begins."""
    reference_s: float = 0
    """How long after that the local zero comes."""


class BadPatternError(Exception):
    """The controller runs free instead. The argument is the reason that it reports."""


def stored_sequence(memory: Memory, controller: Controller, number: int) -> Sequence | None:
    """None unless each ring lists its own phases once, and all cross the barriers in one order."""
    rings = range(1, len(controller.rings) + 1)
    return cut_at_barriers(controller, [memory.octets("sequence", number, r).split(b"\0")[0] for r in rings])


def cut_at_barriers(controller: Controller, orders: list[bytes]) -> Sequence | None:
    barrier = {p: k for ring in controller.rings for k, group in enumerate(ring) for p in group}
    for ring, order in zip(controller.rings, orders, strict=True):
        if sorted(order) != sorted(p for group in ring for p in group):
            return None
    crossings = [[k for k, _ in groupby(order, barrier.__getitem__)] for order in orders]
    for common in (sorted(set(barrier.values())), max(crossings, key=len)):
        if sorted(common) == sorted(set(barrier.values())) and all(
            crossed == [k for k in common if k in crossed] for crossed in crossings
        ):
            return tuple(
                tuple(tuple(p for p in order if barrier[p] == k) for k in common) for order in orders
            )
    return None


def stored_timing(memory: Memory, controller: Controller, pattern: int) -> Timing | None:
    sequence = stored_sequence(memory, controller, memory.number("pattern_sequence", pattern))
    if sequence is None or not memory.number("cycle", pattern):
        return None
    table = memory.number("pattern_split", pattern)
    return Timing(
        cycle_s=memory.number("cycle", pattern),
        offset_s=memory.number("offset", pattern),
        splits_s={phase.number: memory.number("split", table, phase.number) for phase in controller.phases},
        sequence=sequence,
    )


def free_program(memory: Memory, controller: Controller) -> Program:
    """Every phase runs to its maximum, as under steady calls."""
    times = _times(memory, controller, table=0)
    splits_s = {
        p: max(each.least_s(each.recalled), memory.number("max1", p) + each.yellow_s + each.red_s, 1)
        for p, each in times.items()
    }
    sequence = stored_sequence(memory, controller, 1) or controller.rings
    return Program(sequence, splits_s, times, (), sum(barrier_lengths_s(sequence, splits_s)))


def pattern_program(memory: Memory, controller: Controller, pattern: int) -> Program:
    """Raises BadPatternError as NTCIP 1202 has a controller fall to free."""
    timing = stored_timing(memory, controller, pattern) if pattern <= memory.rows else None
    if timing is None:
        raise BadPatternError("bad pattern")
    table = memory.number("pattern_split", pattern)
    served = {p for p in timing.splits_s if memory.number("split_mode", table, p) != _OMITTED}
    sequence = tuple(tuple(tuple(p for p in g if p in served) for g in ring) for ring in timing.sequence)
    times = {p: each for p, each in _times(memory, controller, table).items() if p in served}
    least_s = {p: each.least_s(each.recalled) for p, each in times.items()}
    flagged = tuple(p for p in sorted(served) if memory.number("coordinated", table, p))
    if sum(barrier_lengths_s(sequence, least_s)) > timing.cycle_s + SLACK_S:
        raise BadPatternError("bad cycle time")
    lengths_s = barrier_lengths_s(sequence, timing.splits_s)
    if sum(lengths_s) > timing.cycle_s:
        raise BadPatternError("split overrun")
    coordinated = flagged or tuple(p for p in controller.coordinated if p in served)
    too_short = any(timing.splits_s[p] < least_s[p] - SLACK_S for p in served)
    if too_short or timing.offset_s >= timing.cycle_s or not coordinated:
        raise BadPatternError("bad pattern")
    program = Program(sequence, {p: timing.splits_s[p] for p in served}, times, coordinated, timing.cycle_s)
    program = program._replace(splits_s=lengthened(program, timing.cycle_s - sum(lengths_s)))
    reference_s = _reference_s(program, _sync_point(memory, controller, pattern))
    return program._replace(start_s=(timing.offset_s - reference_s) % timing.cycle_s, reference_s=reference_s)


def barrier_lengths_s(sequence: Sequence, splits_s: dict[int, float]) -> list[float]:
    return [
        max(sum(splits_s[p] for p in group) for group in groups) for groups in zip(*sequence, strict=True)
    ]


def lengthened(program: Program, extra_s: float) -> dict[int, float]:
    """The coordinated phases take the extra time, and each ring is filled up to its barrier."""
    splits_s = dict(program.splits_s)
    lengths_s = barrier_lengths_s(program.sequence, splits_s)
    for groups, length_s in zip(zip(*program.sequence, strict=True), lengths_s, strict=True):
        if any(p in program.coordinated for group in groups for p in group):
            length_s, extra_s = length_s + extra_s, 0
        for group in filter(None, groups):
            taker = next((p for p in group if p in program.coordinated), group[-1])
            splits_s[taker] += length_s - sum(splits_s[p] for p in group)
    return splits_s


def _times(memory: Memory, controller: Controller, table: int) -> dict[int, Times]:
    def times(p: int) -> Times:
        green, yellow, red, walk, ped_clear = (
            memory.number(name, p) / 10 for name in ("min_green", "yellow", "red", "walk", "ped_clear")
        )
        by_table = memory.number("split_mode", table, p) in _PED_RECALL_MODES
        recalled = by_table or bool(memory.number("options", p) & _PED_RECALL_OPTION)
        return Times(green, yellow, red, walk, ped_clear, recalled)

    return {phase.number: times(phase.number) for phase in controller.phases}


def _sync_point(memory: Memory, controller: Controller, pattern: int) -> str:
    """The pattern's enumeration is one above the unit's. "Other" is whatever the configuration says."""
    own = memory.number("sync_point", pattern)
    unit = memory.number("unit_sync_point") if own == 2 else own - 1
    return _SYNC_POINTS[unit - 2] if unit >= 2 else controller.offset_reference


def _reference_s(program: Program, sync_point: str) -> float:
    which, event = sync_point.split("_")
    starts_s = local_starts(program.sequence, program.splits_s)
    instants_s = []
    for p in program.coordinated:
        end_s, times = starts_s[p] + program.splits_s[p], program.times[p]
        red_s = end_s - times.red_s
        instants = {"green": starts_s[p], "yellow": red_s - times.yellow_s, "red": red_s, "end": end_s}
        instants_s.append(instants[event])
    return min(instants_s) if which == "first" else max(instants_s)
