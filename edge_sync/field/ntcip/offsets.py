"""An offset to the configured reference, and the same offset to a version 3 controller's own sync point."""

from edge_sync.domain.controller import Controller
from edge_sync.domain.timing import Timing, local_starts, reference_s

SYNC_POINTS = {
    2: ("first", "green start"),
    3: ("last", "green start"),
    4: ("first", "green end"),
    5: ("last", "green end"),
    6: ("first", "yellow end"),
    7: ("last", "yellow end"),
}
"""By unitCoordSyncPoint. patternCoordSyncPoint is one higher, and its 2 defers to the unit."""


def sync_point(of_pattern: int, of_unit: int) -> int:
    return of_unit if of_pattern == 2 else of_pattern - 1


def shift_s(controller: Controller, timing: Timing, point: int) -> int:
    """How long after the configured reference a sync point comes. 0 where the controller names none."""
    if point not in SYNC_POINTS:
        return 0
    which, event = SYNC_POINTS[point]
    starts_s = local_starts(timing.sequence, timing.splits_s)

    def instant_s(number: int) -> float:
        phase, end_s = controller.phase(number), starts_s[number] + timing.splits_s[number]
        ends_s = {"green end": end_s - phase.clearance_s, "yellow end": end_s - phase.red_s}
        return ends_s.get(event, starts_s[number])

    instants_s = list(map(instant_s, controller.coordinated))
    own_s = min(instants_s) if which == "first" else max(instants_s)
    return round(own_s - reference_s(controller, timing.sequence, timing.splits_s))
