"""The unbroken greens that a sequence gives a movement, before the splits are known."""

from collections.abc import Iterator
from typing import NamedTuple

from edge_sync.domain.controller import Controller, Sequence


class Window(NamedTuple):
    """Phases that hand a movement on to one another, so that it is green from the first to the last."""

    phases: tuple[int, ...]
    overlaps: tuple[tuple[int, int], ...] = ()
    """Hand-overs from ring to ring within a barrier. Each needs its second phase to start in time."""


class _Instant(NamedTuple):
    barrier: int
    ring: int
    after: int
    """How many of the ring's phases have run since the barrier."""

    def no_later_than(self, other: "_Instant") -> bool:
        if self.barrier != other.barrier:
            return self.barrier < other.barrier
        return not self.after or (self.ring == other.ring and self.after <= other.after)


def never_stops(sequence: Sequence, phases: tuple[int, ...]) -> bool:
    return all(
        any(group and set(group) <= set(phases) for group in groups)
        for groups in zip(*sequence, strict=True)
        if any(groups)
    )


def windows_of(controller: Controller, sequence: Sequence, phases: tuple[int, ...]) -> list[Window]:
    """A movement's windows, leaving out each that lies within another whatever the splits."""
    barriers = [groups for groups in zip(*sequence, strict=True) if any(groups)]
    starts, ends = {}, {}
    for barrier, groups in enumerate(barriers):
        for ring, group in enumerate(groups):
            for k, phase in enumerate(group):
                starts[phase] = _Instant(barrier, ring, k)
                last = phase == group[-1]
                ends[phase] = _Instant(barrier + 1, 0, 0) if last else _Instant(barrier, ring, k + 1)

    def later(instant: _Instant, cycles: int) -> _Instant:
        return instant._replace(barrier=instant.barrier + cycles * len(barriers))

    def grow(window: Window, cycles: int) -> Iterator[tuple[Window, _Instant, _Instant]]:
        tail = window.phases[-1]
        yield window, starts[window.phases[0]], later(ends[tail], cycles)
        for phase in (each for each in phases if each not in window.phases):
            longer = window._replace(phases=(*window.phases, phase))
            wraps = ends[tail].barrier == len(barriers) and starts[phase][::2] == (0, 0)
            beside = starts[phase].barrier == starts[tail].barrier and starts[phase].ring != starts[tail].ring
            if wraps or (ends[tail].no_later_than(starts[phase]) and starts[phase].no_later_than(ends[tail])):
                yield from grow(longer, cycles + wraps)
            elif beside and starts[phase].after and ends[tail].after:
                yield from grow(longer._replace(overlaps=(*window.overlaps, (tail, phase))), cycles)

    def within(inner: tuple[Window, _Instant, _Instant], outer: tuple[Window, _Instant, _Instant]) -> bool:
        (small, start, end), (large, outer_start, outer_end) = inner, outer
        clears_s = [controller.phase(window.phases[-1]).clearance_s for window in (small, large)]
        return set(large.overlaps) <= set(small.overlaps) and any(
            later(outer_start, cycles).no_later_than(start)
            and end.no_later_than(later(outer_end, cycles))
            and (end != later(outer_end, cycles) or clears_s[0] >= clears_s[1])
            for cycles in (-1, 0)
        )

    kept: list[tuple[Window, _Instant, _Instant]] = []
    for found in (each for phase in phases for each in grow(Window((phase,)), 0)):
        if not any(within(found, other) for other in kept):
            kept = [*(other for other in kept if not within(other, found)), found]
    return [window for window, _, _ in kept]
