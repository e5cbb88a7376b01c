"""Detector health as a heat map: a row for each channel, and a cell for each quarter hour."""

from datetime import datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from edge_sync.domain.corridor import Corridor
from edge_sync.service.count_views import HealthMap, HealthRow
from edge_sync.web.drawing.street import controller_names, stations_of

WIDTH, ROW_HEIGHT, GROUP_GAP = 1008.0, 12.0, 8.0

SHADES = {
    "ok": "ok",
    "saturated": "odd",
    "step_up": "odd",
    "gap": "gap",
    **dict.fromkeys(("fault", "impossible", "stuck", "outage", "chatter", "step_down"), "faulty"),
}
"""Counts that are `odd` are still used."""


class Run(NamedTuple):
    """Neighbouring cells in one state other than `ok`."""

    state: str
    shade: str
    x: float
    width: float


class Line(NamedTuple):
    """One channel. Only the first of a signal's lines has a `heading`."""

    heading: str
    label: str
    y: float
    runs: list[Run]


class HeatMap(NamedTuple):
    """`days` holds the position and instant of each local midnight."""

    lines: list[Line]
    height: float
    days: list[tuple[float, datetime]]
    end: datetime


def heat_map(corridor: Corridor, health: HealthMap) -> HeatMap | None:
    if not health.rows:
        return None
    controllers = controller_names(corridor)
    signals = {station.intersection.id: station.name for station in stations_of(corridor)}
    uses = {
        (each.controller, detector.id): movement.id
        for each in corridor.intersections
        for movement in each.movements
        for detector in movement.detectors
    }
    groups: dict[tuple[str, str], list[HealthRow]] = {}
    for row in health.rows:
        names = controllers if row.kind == "detector" else signals
        groups.setdefault((row.site, names.get(row.site, row.site)), []).append(row)
    lines, y = [], 0.0
    for (_, name), rows in groups.items():
        for row in rows:
            label = (
                f"{uses.get((row.site, row.channel), '')} {row.channel}"
                if row.kind == "detector"
                else row.channel
            )
            lines.append(Line(name if row is rows[0] else "", label, y, _runs(row)))
            y += ROW_HEIGHT
        y += GROUP_GAP
    bins = len(health.rows[0].states)
    starts = [health.start + timedelta(seconds=k * health.bin_s) for k in range(bins + 1)]
    dates = [start.astimezone(corridor.zone).date() for start in starts]
    days = [(k * WIDTH / bins, starts[k]) for k in range(1, bins) if dates[k] != dates[k - 1]]
    return HeatMap(lines, y - GROUP_GAP, days, starts[-1])


def _runs(row: HealthRow) -> list[Run]:
    states: list[str] = list(row.states)
    for position in row.filled:
        states[position] = "filled"
    runs, x = [], 0.0
    for state, cells in groupby(states):
        width = len(list(cells)) * WIDTH / len(states)
        if state != "ok":
            runs.append(Run(state, SHADES.get(state, state), x, width))
        x += width
    return runs
