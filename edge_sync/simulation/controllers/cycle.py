"""One cycle: its splits on the way to a new offset, and the indications that they give."""

import math
from collections.abc import Collection
from typing import Literal, NamedTuple

from edge_sync.simulation.controllers.program import SLACK_S, Program, barrier_lengths_s, lengthened

MOST_ADDED = 0.2
MOST_SUBTRACTED = 0.17
"""Of a cycle, in each cycle of a transition."""

Indication = Literal["green", "yellow", "red", "walk", "ped_clear", "dont_walk", "flash"]


class Output(NamedTuple):
    """A change at the signal heads. Flash concerns them all, and has phase 0."""

    at_s: float
    phase: int
    indication: Indication


def crossings(program: Program, pressed: Collection[int]) -> set[int]:
    """Someone crosses wherever the split has room. Elsewhere it takes a recall or a pressed button."""
    return {
        p
        for p, times in program.times.items()
        if (times.walk_s or times.ped_clear_s)
        and (times.recalled or p in pressed or program.splits_s[p] >= times.least_s(True) - SLACK_S)
    }


def splits_towards(program: Program, early_s: float, crossed: Collection[int]) -> dict[int, float]:
    """This cycle's splits when it begins `early_s` ahead of its place: the way that takes fewer cycles."""
    floors_s = {p: times.least_s(p in crossed) for p, times in program.times.items()}
    if any(floors_s[p] > split_s + SLACK_S for p, split_s in program.splits_s.items()):
        stretched = {p: max(split_s, floors_s[p]) for p, split_s in program.splits_s.items()}
        return lengthened(program._replace(splits_s=stretched), 0)
    if not early_s:
        return program.splits_s
    late_s = program.cycle_s - early_s
    spare_s = program.cycle_s - sum(barrier_lengths_s(program.sequence, floors_s))
    add_s, cut_s = MOST_ADDED * program.cycle_s, min(MOST_SUBTRACTED * program.cycle_s, spare_s)
    if cut_s > SLACK_S and (math.ceil(late_s / cut_s), late_s) < (math.ceil(early_s / add_s), early_s):
        return _shortened(program, floors_s, min(late_s, cut_s) / spare_s)
    return lengthened(program, min(early_s, add_s))


def outputs(
    program: Program, splits_s: dict[int, float], crossed: Collection[int], begin_s: float
) -> list[Output]:
    changes: list[Output] = []
    lengths_s = barrier_lengths_s(program.sequence, splits_s)
    for groups, length_s in zip(zip(*program.sequence, strict=True), lengths_s, strict=True):
        for group in groups:
            at_s = begin_s
            for p in group:
                times = program.times[p]
                end_s = begin_s + length_s if p == group[-1] else at_s + splits_s[p]
                changes.append(Output(at_s, p, "green"))
                if p in crossed:
                    changes.append(Output(at_s, p, "walk"))
                    changes.append(Output(at_s + times.walk_s, p, "ped_clear"))
                    changes.append(Output(at_s + times.walk_s + times.ped_clear_s, p, "dont_walk"))
                changes.append(Output(end_s - times.red_s - times.yellow_s, p, "yellow"))
                changes.append(Output(end_s - times.red_s, p, "red"))
                at_s = end_s
        begin_s += length_s
    # To the millisecond, so that changes meant for one instant keep the order given here.
    return sorted(changes, key=lambda change: round(change.at_s - begin_s + 0.0003, 3))


def _shortened(program: Program, floors_s: dict[int, float], part: float) -> dict[int, float]:
    """Each barrier gives up this part of its spare time, which each ring takes from what its phases have."""
    splits_s = dict(program.splits_s)
    lengths_s = barrier_lengths_s(program.sequence, splits_s)
    least_s = barrier_lengths_s(program.sequence, floors_s)
    for groups, length_s, floor_s in zip(
        zip(*program.sequence, strict=True), lengths_s, least_s, strict=True
    ):
        for group in groups:
            spare_s = sum(splits_s[p] - floors_s[p] for p in group)
            for p in group if spare_s > SLACK_S else ():
                splits_s[p] -= part * (length_s - floor_s) * (splits_s[p] - floors_s[p]) / spare_s
    return splits_s
