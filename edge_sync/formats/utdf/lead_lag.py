"""Which left turns may change between leading and lagging."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from edge_sync.domain.controller import Controller, Group, Sequence
from edge_sync.domain.intersection import Intersection, Movement

Phases = frozenset[int]
Exposure = tuple[Phases, Phases]
"""The phases of a turn across traffic, and those of the traffic that comes towards it."""


def safe_orders(
    controller: Controller, intersections: Iterable[Intersection], kerb_turn: str
) -> tuple[Group, ...]:
    """The swaps of a left-turn phase with a through phase that risk no yellow trap and break no overlap."""
    placed = [(each, movement) for each in intersections for movement in each.movements]
    movements = [movement for _, movement in placed]
    crossing = [(each, turn) for each, turn in placed if turn.turn not in ("through", kerb_turn)]
    turns = [turn for _, turn in crossing]
    exposures = [
        (Phases(turn.phases), Phases(oncoming.phases))
        for each, turn in crossing
        for oncoming in each.oncoming(turn)
    ]
    overlaps = [Phases(movement.protected) for movement in movements if len(movement.protected) > 1]
    orders = []
    for group in (group for ring in controller.rings for group in ring):
        for at, (a, b) in enumerate(pairwise(group)):
            order = (*group[:at], b, a, *group[at + 2 :])
            rings = tuple(
                tuple(order if each == group else each for each in ring) for ring in controller.rings
            )
            if (
                (_is_pair(a, b, turns, movements) or _is_pair(b, a, turns, movements))
                and not any(_may_trap(rings, Phases((a, b)), exposure) for exposure in exposures)
                and all(_joins(controller.rings, each) <= _joins(rings, each) for each in overlaps)
            ):
                orders.append(order)
    return tuple(orders)


def _is_pair(left: int, through: int, turns: list[Movement], movements: list[Movement]) -> bool:
    """One phase is there for a turn, and serves no through movement that the other does not."""
    straight = [movement for movement in movements if movement.turn == "through"]
    return (
        any(left in turn.protected for turn in turns)
        and any(through in movement.phases for movement in straight)
        and all(through in movement.phases for movement in straight if left in movement.phases)
    )


def _changes(rings: Sequence) -> Iterator[tuple[Phases, Phases, Phases]]:
    """At each change: the phases that end, those that begin, and other rings' that may time on through it."""
    barriers = list(zip(*rings, strict=True))
    for groups, following in zip(barriers, [*barriers[1:], barriers[0]], strict=True):
        for group in groups:
            others = Phases(number for other in groups if other != group for number in other)
            yield from ((Phases([a]), Phases([b]), others) for a, b in pairwise(group))
        yield Phases(g[-1] for g in groups if g), Phases(g[0] for g in following if g), Phases()


def _may_trap(rings: Sequence, swapped: Phases, exposure: Exposure) -> bool:
    """Whether, with some splits, the turn loses its green while oncoming traffic keeps going."""
    turn, oncoming = exposure
    for ending, beginning, others in _changes(rings):
        stops = turn & ending and not turn & beginning
        continues = oncoming & others or (oncoming & ending and oncoming & beginning)
        if stops and continues and swapped & (ending | beginning | oncoming & others):
            return True
    return False


def _joins(rings: Sequence, overlap: Phases) -> int:
    """How many changes an overlap stays green through."""
    return sum(bool(overlap & ending and overlap & beginning) for ending, beginning, _ in _changes(rings))
