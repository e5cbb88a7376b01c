"""Whole-second splits with rings and barriers that still add up.

Rounding each split breaks the sums, so the instants at which phases change are rounded instead. Floors, ties
and the cycle all limit the difference of two instants. Once those limits are closed under addition, the
instants can be fixed one by one and none is ever left without a value.
"""

import math
from collections.abc import Mapping

from edge_sync.domain.controller import Sequence
from edge_sync.domain.timing import Timing, local_starts
from edge_sync.planning.arrangements import Arrangement
from edge_sync.planning.phasing import Phasing, critical_sum


def whole_splits(
    arrangement: Arrangement,
    cycle_s: int,
    wanted_s: Mapping[int, float],
    lows_s: Mapping[int, int],
    highs_s: Mapping[int, int] | None = None,
) -> dict[int, int] | None:
    """Whole splits near the wanted shares of the cycle, within their ranges; None if there are none."""
    sequence = arrangement.sequence
    spans = _spans(sequence)
    count = 1 + max(max(span) for span in spans.values())
    most_s = [[0 if a == b else math.inf for b in range(count)] for a in range(count)]

    def limit(earlier: int, later: int, low_s: float, high_s: float) -> None:
        most_s[earlier][later] = min(most_s[earlier][later], high_s)
        most_s[later][earlier] = min(most_s[later][earlier], -low_s)

    limit(0, len(sequence[0]), cycle_s, cycle_s)
    for barrier, groups in enumerate(zip(*sequence, strict=True)):
        limit(barrier, barrier + 1, 0, cycle_s if any(groups) else 0)
    for phase, (start, end) in spans.items():
        limit(start, end, lows_s[phase], highs_s[phase] if highs_s else cycle_s)
    for first, second, gap_s in arrangement.ties:
        limit(spans[first][1], spans[second][1], gap_s, cycle_s)
    if not _close(most_s):
        return None

    scale = cycle_s / critical_sum(sequence, wanted_s)
    starts_s = local_starts(sequence, dict(wanted_s))
    instants_s = [0]
    for instant in range(1, count):
        low_s = max(at_s - most_s[instant][known] for known, at_s in enumerate(instants_s))
        high_s = min(at_s + most_s[known][instant] for known, at_s in enumerate(instants_s))
        ideal_s = scale * max((starts_s[p] + wanted_s[p] for p in spans if spans[p][1] == instant), default=0)
        instants_s.append(int(min(max(math.floor(ideal_s + 0.5), low_s), high_s)))
    return {phase: instants_s[end] - instants_s[start] for phase, (start, end) in sorted(spans.items())}


def fit_timing(
    phasing: Phasing,
    cycle_s: int,
    wanted: Timing,
    lows_s: Mapping[int, int] | None = None,
    highs_s: Mapping[int, int] | None = None,
) -> Timing | None:
    """A safe whole-second timing like the wanted one, scaled to the cycle and in its sequence if possible."""
    scale = cycle_s / wanted.cycle_s
    lows_s = {
        phase: max(floor_s, (lows_s or {}).get(phase, 0)) for phase, floor_s in phasing.floors_s.items()
    }

    def unlike(arrangement: Arrangement) -> tuple[bool, bool]:
        return arrangement.sequence != wanted.sequence, not arrangement.allows(wanted.splits_s)

    for arrangement in sorted(phasing.arrangements, key=unlike):
        if splits_s := whole_splits(arrangement, cycle_s, wanted.splits_s, lows_s, highs_s):
            return Timing(
                cycle_s=cycle_s,
                offset_s=round(wanted.offset_s * scale) % cycle_s,
                splits_s=dict(splits_s.items()),
                sequence=arrangement.sequence,
            )
    return None


def _spans(sequence: Sequence) -> dict[int, tuple[int, int]]:
    """The instants at which each phase starts and ends, numbered with the barriers first."""
    spans: dict[int, tuple[int, int]] = {}
    unused = len(sequence[0]) + 1
    for ring in sequence:
        for barrier, group in enumerate(ring):
            inner = range(unused, unused + len(group[1:]))
            instants = [barrier, *inner, barrier + 1]
            spans |= {phase: (instants[k], instants[k + 1]) for k, phase in enumerate(group)}
            unused += len(inner)
    return spans


def _close(most_s: list[list[float]]) -> bool:
    """Tighten each limit by way of every third instant (Floyd and Warshall). False if they contradict."""
    for via, onward_s in enumerate(most_s):
        for row in most_s:
            if (first_s := row[via]) < math.inf:
                row[:] = [min(direct_s, first_s + s) for direct_s, s in zip(row, onward_s, strict=True)]
    return all(row[instant] >= 0 for instant, row in enumerate(most_s))
