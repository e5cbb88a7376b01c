"""A controller's rings fitted to SUMO's NEMA controller, which has two rings of two phases a side."""

from itertools import accumulate
from typing import NamedTuple

from edge_sync.domain.controller import Controller, Group
from edge_sync.domain.plan import ControllerPlan
from edge_sync.domain.timing import timing_of

Side = tuple[Group, Group]
"""What each ring runs on one side of the barrier. A phase that runs alone stands in both."""


class UnfitError(Exception):
    """Why SUMO's NEMA controller cannot run these rings."""


class Slot(NamedTuple):
    """A phase in whole seconds, on the corridor's clock and not wrapped."""

    phase: int
    start_s: int
    green_s: int
    yellow_s: int
    red_s: int


def sides_of(controller: Controller, plan: ControllerPlan) -> tuple[Side, Side]:
    """The side that holds the coordinated phases, then the other."""
    blocks = _blocks(controller, plan)
    main = max(blocks, key=lambda block: sum(p in controller.coordinated for p in {*block[0], *block[1]}))
    after = blocks.index(main) + 1
    blocks = blocks[after:] + blocks[:after]
    if len(blocks) < 2:
        raise UnfitError("its rings have no second barrier")
    cut = 2 if len(blocks) > 2 and _is_alone(blocks[0]) and _is_alone(blocks[1]) else 1
    return _joined(blocks[cut:]), _joined(blocks[:cut])


def _blocks(controller: Controller, plan: ControllerPlan) -> list[Side]:
    """The barriers in order. Where one ring runs alone, a barrier may be put between any two phases."""
    blocks: list[Side] = []
    for groups in zip(*timing_of(controller, plan).sequence, strict=True):
        running = [group for group in groups if group]
        if len(running) > 2 or (len(running) == 2 and max(map(len, running)) > 2):
            raise UnfitError("it has more than two rings, or three phases of a ring between barriers")
        if len(running) == 2:
            blocks.append((running[0], running[1]))
        else:
            blocks += [((phase,), (phase,)) for group in running for phase in group]
    return blocks


def _is_alone(block: Side) -> bool:
    return block[0] == block[1]


def _joined(blocks: list[Side]) -> Side:
    if len(blocks) == 1:
        return blocks[0]
    if len(blocks) > 2 or not all(map(_is_alone, blocks)):
        raise UnfitError("it has more than two barriers or four stages")
    stages = blocks[0][0] + blocks[1][0]
    return stages, stages


def slots_of(controller: Controller, plan: ControllerPlan, sides: tuple[Side, Side]) -> dict[int, Slot]:
    """Whole seconds that add up, as SUMO demands. The rings of a side end their greens together."""
    origin_s = plan.phase(sides[0][0][0]).start_s
    main_s = max(sum(plan.phase(phase).split_s for phase in group) for group in sides[0])
    barriers_s = [origin_s, origin_s + main_s, round(origin_s) + round(plan.cycle_s)]
    slots = {}
    for side, from_s, to_s in zip(sides, barriers_s, barriers_s[1:], strict=False):
        last_clearance_s = max(controller.phase(group[-1]).clearance_s for group in side)
        for group in side:
            starts_s = list(accumulate((plan.phase(phase).split_s for phase in group[:-1]), initial=from_s))
            for number, start_s, end_s in zip(group, starts_s, [*starts_s[1:], to_s], strict=True):
                phase = controller.phase(number)
                clearance_s = round(last_clearance_s if number == group[-1] else phase.clearance_s)
                green_s = round(end_s) - round(start_s) - clearance_s
                if green_s < 1:
                    raise UnfitError(f"phase {number} has no green")
                yellow_s = min(round(phase.yellow_s), clearance_s)
                slots[number] = Slot(number, round(start_s), green_s, yellow_s, clearance_s - yellow_s)
    return slots
