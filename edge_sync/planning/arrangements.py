"""The sequences that a controller may run, and how its rings must be tied for each to be safe.

Between two barriers the rings change phase independently. Which change comes first decides whether a turn
is trapped on yellow or two crossing movements overlap, so every order of the changes is tried.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import combinations, islice, pairwise, product
from typing import NamedTuple

from edge_sync.domain.controller import Controller, Group, Sequence
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.intersection import DIRECTIONS, Movement
from edge_sync.domain.timing import Timing, local_starts

MOST_SEQUENCES = 720
"""Every order of six stages. Further sequences are not considered."""

Timed = frozenset[int]
"""The phases that are timing at one moment."""


class Tie(NamedTuple):
    """Phase `first` ends at least `gap_s` before phase `second`, which is in another ring, ends."""

    first: int
    second: int
    gap_s: int


class Arrangement(NamedTuple):
    """A sequence, with ties under which it is safe."""

    sequence: Sequence
    ties: tuple[Tie, ...] = ()

    def allows(self, splits_s: Mapping[int, float]) -> bool:
        if not self.ties:
            return True
        ends_s = _ends_s(self.sequence, splits_s)
        return all(ends_s[first] + gap_s <= ends_s[second] + 1e-6 for first, second, gap_s in self.ties)


class Hazards(NamedTuple):
    """Pairs of movements, each given by its phases, that must not be led into each other."""

    traps: frozenset[tuple[Timed, Timed]]
    """A turn across traffic, and the oncoming through movement."""
    crossings: frozenset[tuple[Timed, Timed]]

    def arise(self, moments: Iterable[Timed]) -> bool:
        moments = list(moments)
        return any(a & now and b & now for now in moments for a, b in self.crossings) or any(
            turn & now and not turn & then and oncoming & now and oncoming & then
            for now, then in pairwise(moments)
            for turn, oncoming in self.traps
        )


def arrangements_of(corridor: Corridor, controller: Controller, running: Timing) -> tuple[Arrangement, ...]:
    """Every way to run the controller with no hazard that it does not have now; the running order first."""
    hazards = _new_hazards(corridor, controller, running)
    orders = [
        list(product(*(dict.fromkeys((group, *controller.orders_of(group))) for group in groups)))
        for groups in zip(*running.sequence, strict=True)
    ]
    return tuple(
        Arrangement(tuple(zip(*barriers, strict=True)), sum(ties, ()))
        for barriers in islice(product(*orders), MOST_SEQUENCES)
        if not any(hazards.arise(_across(a, b)) for a, b in pairwise((*barriers, barriers[0])))
        for ties in product(*(_safe_ties(groups, hazards) for groups in barriers))
    )


def _new_hazards(corridor: Corridor, controller: Controller, running: Timing) -> Hazards:
    now = _running_moments(running)
    traps, crossings = set(), set()
    for intersection in corridor.intersections_of(controller.id):
        for turn in intersection.movements:
            if corridor.crosses_oncoming(turn) and not turn.flashing_yellow_arrow:
                pairs = {(Timed(turn.phases), Timed(each.phases)) for each in intersection.oncoming(turn)}
                if not Hazards(frozenset(pairs), frozenset()).arise(now):
                    traps |= pairs
        for a, b in combinations(intersection.movements, 2):
            pair = Timed(a.protected), Timed(b.protected)
            if _cross(corridor, a, b) and not Hazards(frozenset(), frozenset([pair])).arise(now):
                crossings.add(pair)
    return Hazards(frozenset(traps), frozenset(crossings))


def _cross(corridor: Corridor, a: Movement, b: Movement) -> bool:
    """Whether two movements merge, or one's way in and way out lie on either side of the other."""
    kerb = 10 if corridor.drives_on == "right" else -10

    def bearings(movement: Movement) -> tuple[int, int]:
        return 45 * DIRECTIONS.index(movement.approach) + 180 - kerb, 45 * DIRECTIONS.index(
            movement.exit
        ) + kerb

    way_in, way_out = bearings(a)
    sides = {(bearing - way_in) % 360 < (way_out - way_in) % 360 for bearing in bearings(b)}
    return a.approach != b.approach and (a.exit == b.exit or len(sides) == 2)


def _ends_s(sequence: Sequence, splits_s: Mapping[int, float]) -> dict[int, float]:
    return {phase: start + splits_s[phase] for phase, start in local_starts(sequence, dict(splits_s)).items()}


def _running_moments(running: Timing) -> list[Timed]:
    """What is timing after each change of the running plan, once round and back to the first."""
    ends_s = _ends_s(running.sequence, running.splits_s)
    # A hazard of under a tenth of a second is rounding in a file, and excuses nothing.
    probes_s = [end_s - 0.09 for end_s in sorted(set(ends_s.values()))]
    changes_s = [0.0, *ends_s.values()]
    moments = [
        Timed(phase for phase, end_s in ends_s.items() if end_s - running.splits_s[phase] <= at_s < end_s)
        for at_s in probes_s
        if not any(at_s < change_s < at_s + 0.089 for change_s in changes_s)
    ]
    return moments + moments[:1]


def _across(before: tuple[Group, ...], after: tuple[Group, ...]) -> tuple[Timed, Timed]:
    """What is timing on either side of a barrier."""
    return Timed(group[-1] for group in before if group), Timed(group[0] for group in after if group)


def _interleavings(groups: tuple[Group, ...]) -> Iterator[tuple[Timed, ...]]:
    """Every succession of moments from one barrier to the next, rings changing together or apart."""
    now = Timed(group[0] for group in groups if group)
    waiting = [ring for ring, group in enumerate(groups) if len(group) > 1]
    if not waiting:
        yield (now,)
    for count in range(1, len(waiting) + 1):
        for changing in combinations(waiting, count):
            rest = tuple(group[1:] if ring in changing else group for ring, group in enumerate(groups))
            yield from ((now, *later) for later in _interleavings(rest))


@lru_cache(maxsize=1024)
def _safe_ties(groups: tuple[Group, ...], hazards: Hazards) -> tuple[tuple[Tie, ...], ...]:
    """Alternative sets of ties, which between them allow every safe interleaving and no other."""
    pairs = [pair for a, b in combinations(groups, 2) for pair in product(a[:-1], b[:-1])]
    safe: list[set[Tie]] = []
    unsafe: list[set[Tie]] = []
    for moments in _interleavings(groups):
        last = {phase: k for k, now in enumerate(moments) for phase in now}
        kept = {
            Tie(first, second, gap_s)
            for pair in pairs
            for first, second in (pair, pair[::-1])
            for gap_s in (0, 1)
            if last[first] + gap_s <= last[second]
        }
        (unsafe if hazards.arise(moments) else safe).append(kept)
    found: list[set[Tie]] = []
    for kept in safe:
        if not any(ties <= kept for ties in found):
            found.append(_fewest(kept, unsafe))
    return tuple(tuple(sorted(ties)) for ties in found if not any(other < ties for other in found))


def _fewest(ties: set[Tie], unsafe: list[set[Tie]]) -> set[Tie]:
    """Let go of each tie, strictest first, unless that admits an unsafe interleaving."""
    for tie in sorted(ties, key=lambda each: (-each.gap_s, each)):
        if not any(ties - {tie} <= kept for kept in unsafe):
            ties = ties - {tie}
    return ties
