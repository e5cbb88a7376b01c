"""Each signal's typical day, by approach, with the periods laid over it."""

import math
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from edge_sync.demand.calendar import DayType
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.period import Period
from edge_sync.service.count_views import Profile
from edge_sync.web.drawing.street import Station, stations_of

WIDTH, HEIGHT = 528.0, 140.0
_DAY = timedelta(days=1)
# A Wednesday, a Saturday and a Sunday. Periods are in local time, so UTC stands in for any zone.
_MIDNIGHTS = {"weekday": 3, "saturday": 6, "sunday": 7}


class Shade(NamedTuple):
    """The part of the day in which a period runs."""

    period: Period
    x: float
    width: float


class Trace(NamedTuple):
    """One approach's flow as an SVG path, which breaks where nothing is known."""

    approach: str
    hue: int
    path: str


class DayCharts(NamedTuple):
    """Every chart has the same scale. Ticks are (y, vehicles per hour)."""

    signals: list[tuple[Station, list[Trace]]]
    shades: list[Shade]
    ticks: list[tuple[float, int]]


def day_charts(corridor: Corridor, profiles: Sequence[Profile], day_type: DayType) -> DayCharts:
    flows = _by_approach([profile for profile in profiles if profile.day_type == day_type])
    peak = max((vph for each in flows.values() for day in each.values() for vph in day if vph), default=1)
    step = next(m * 10**e for e in range(1, 12) for m in (1, 2, 5) if peak <= 5 * m * 10**e)
    top = math.ceil(peak / step) * step
    directions = list(dict.fromkeys(approach for each in flows.values() for approach in each))
    signals = [
        (station, [Trace(way, directions.index(way), _path(day, top)) for way, day in by_way.items()])
        for station in stations_of(corridor)
        if (by_way := flows.get(station.intersection.id))
    ]
    ticks = [(HEIGHT * (1 - vph / top), vph) for vph in range(0, top + 1, step)]
    return DayCharts(signals, _shades(corridor, day_type), ticks)


def _by_approach(profiles: list[Profile]) -> dict[str, dict[str, list[float | None]]]:
    """An approach's flow is unknown wherever that of one of its counted movements is."""
    flows: dict[str, dict[str, list[float | None]]] = {}
    for profile in profiles:
        approaches = flows.setdefault(profile.intersection, {})
        pairs = zip(approaches.get(profile.approach, [0.0] * len(profile.vph)), profile.vph, strict=True)
        approaches[profile.approach] = [None if a is None or b is None else a + b for a, b in pairs]
    return flows


def _path(day: list[float | None], top: float) -> str:
    commands, pen = [], "M"
    for slot, vph in enumerate(day):
        if vph is not None:
            commands.append(f"{pen}{(slot + 0.5) * WIDTH / len(day):.0f} {HEIGHT * (1 - vph / top):.1f}")
        pen = "M" if vph is None else "L"
    return "".join(commands)


def _shades(corridor: Corridor, day_type: DayType) -> list[Shade]:
    midnight = datetime(2024, 1, _MIDNIGHTS[day_type], tzinfo=UTC)
    shades = []
    for period in corridor.periods:
        for window in period.windows(midnight, midnight + _DAY, UTC):
            start, end = max((window.start - midnight) / _DAY, 0), min((window.end - midnight) / _DAY, 1)
            if end > start:
                shades.append(Shade(period, start * WIDTH, (end - start) * WIDTH))
    return shades
