"""Can two streams of traffic be led into each other?"""

from collections.abc import Iterator
from itertools import combinations

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.intersection import DIRECTIONS, Intersection, Movement, opposite
from edge_sync.domain.plan import ControllerPlan
from edge_sync.safety.arcs import TICKS_PER_S, following, last_ticks, served
from edge_sync.safety.case import Objection, Signal


def conflicting_phases(signal: Signal) -> Iterator[Objection]:
    """Two phases of one ring, or on two sides of a barrier, never time together."""
    places = [
        (phase, ring, barrier, served(signal.new, [phase]))
        for ring, groups in enumerate(signal.controller.rings)
        for barrier, group in enumerate(groups)
        for phase in group
    ]
    for (a, ring_a, barrier_a, arc_a), (b, ring_b, barrier_b, arc_b) in combinations(places, 2):
        if (ring_a == ring_b or barrier_a != barrier_b) and (both := arc_a & arc_b):
            yield Objection(f"phases {a} and {b} conflict, but overlap for {len(both) / TICKS_PER_S:g} s.")


def conflicting_movements(signal: Signal) -> Iterator[Objection]:
    """Two protected movements that cross or merge, and that the running plan keeps apart, stay apart.

    The rings alone do not ensure this where an overlap or a second intersection spans both of them.
    """
    corridor = signal.case.corridor
    for intersection in corridor.intersections_of(signal.controller.id):
        new = {movement.id: served(signal.new, movement.protected) for movement in intersection.movements}
        old = {movement.id: served(signal.old, movement.protected) for movement in intersection.movements}
        for a, b in combinations(intersection.movements, 2):
            both = new[a.id] & new[b.id]
            if both and not old[a.id] & old[b.id] and _meet(corridor, a, b):
                yield Objection(
                    f"at intersection {intersection.id}, {a.id} and {b.id} cross or merge, "
                    f"but are both protected for {len(both) / TICKS_PER_S:g} s."
                )


def yellow_trap(signal: Signal) -> Iterator[Objection]:
    """No turn across oncoming traffic loses its green while that traffic keeps going.

    A trap that the running plan already has is warned of.
    """
    corridor = signal.case.corridor
    for intersection in corridor.intersections_of(signal.controller.id):
        for turn in filter(corridor.crosses_oncoming, intersection.movements):
            if not turn.flashing_yellow_arrow and (oncoming := _trapped_by(intersection, turn, signal.new)):
                known = bool(_trapped_by(intersection, turn, signal.old))
                remedy = "The running plan has the same trap." if known else "End the two together."
                yield Objection(
                    f"at intersection {intersection.id}, {turn.id} gets a yellow "
                    f"while oncoming {oncoming.id} stays green. {remedy}",
                    warning=known,
                )


def _trapped_by(intersection: Intersection, turn: Movement, plan: ControllerPlan) -> Movement | None:
    ends = last_ticks(plan, served(plan, turn.phases))
    for oncoming in intersection.oncoming(turn):
        going = served(plan, oncoming.phases)
        if any(tick in going and following(plan, tick) in going for tick in ends):
            return oncoming
    return None


def _meet(corridor: Corridor, a: Movement, b: Movement) -> bool:
    """Whether two movements merge, or cross as chords between points round the intersection's edge."""
    if a.approach == b.approach:
        return False

    def chord(movement: Movement) -> list[int]:
        # Going clockwise, each leg's way in comes before its way out where traffic keeps right.
        side = 1 if corridor.drives_on == "right" else -1
        return [4 * DIRECTIONS.index(opposite(movement.approach)), 4 * DIRECTIONS.index(movement.exit) + side]

    low, high = sorted(chord(a))
    return a.exit == b.exit or sum(low < point < high for point in chord(b)) == 1
