"""The `[[periods]]` tables."""

import re
from collections.abc import Iterable
from datetime import time
from itertools import combinations
from typing import Annotated

from pydantic import BeforeValidator

from edge_sync.domain.frozen import Frozen
from edge_sync.domain.period import DAYS, Day, Period
from edge_sync.formats.config.faults import Faults, quoted, suggestion
from edge_sync.formats.config.tables import Label, read_table

_DAY_MIN = 24 * 60
_FULL_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_NAMES: dict[str, tuple[Day, ...]] = {
    **{day: (day,) for day in DAYS},
    "weekdays": DAYS[:5],
    "weekends": DAYS[5:],
    "daily": DAYS,
    **{name: (day,) for name, day in zip(_FULL_NAMES, DAYS, strict=True)},
}


def _clock_time(value: object) -> time:
    found = re.fullmatch(r"(\d\d?)(?:[:.]([0-5]\d)(?::00)?)? ?(?:([ap])\.?m\.?)?", str(value).strip().lower())
    if found and isinstance(value, str | time):
        hour, minute, half = int(found[1]), int(found[2] or 0), found[3]
        if half and 1 <= hour <= 12:
            return time(hour % 12 + 12 * (half == "p"), minute)
        if not half and found[2] and (hour, minute) <= (24, 0):
            return time(hour % 24, minute)
    raise ValueError('must be a time of day in quotes, such as "06:30"')


class PeriodTable(Frozen):
    name: Label
    days: tuple[str, ...] = DAYS
    start: Annotated[time, BeforeValidator(_clock_time)] = time(0)
    end: Annotated[time, BeforeValidator(_clock_time)] = time(0)
    free: bool = False


def read_period(raw: object, faults: Faults) -> Period | None:
    table = read_table(PeriodTable, raw, faults)
    if table is None:
        return None
    days: set[Day] = set()
    for name in table.days:
        if not (named := _days(name)):
            faults.add(f"{quoted(name)} is not a day. {suggestion(name, _DAY_NAMES)}")
        days.update(named)
    if not table.days:
        faults.add("days must not be empty. Leave it out for every day.")
    return Period(**dict(table) | {"days": tuple(day for day in DAYS if day in days)})


def _days(name: str) -> tuple[Day, ...]:
    """One name, or a range such as mon-fri, which may run on through Sunday."""
    ends = [_DAY_NAMES.get(each.strip(), ()) for each in re.split("[-\N{EN DASH}]", name.lower())]
    if list(map(len, ends)) != [1, 1]:
        return _DAY_NAMES.get(name.lower(), ())
    first, last = (DAYS.index(end[0]) for end in ends)
    return tuple(DAYS[(first + k) % 7] for k in range((last - first) % 7 + 1))


def check_overlaps(periods: Iterable[Period], faults: Faults) -> None:
    minutes = {period.name: _minutes_of_week(period) for period in periods}
    for a, b in combinations(minutes, 2):
        if both := minutes[a] & minutes[b]:
            day, minute = divmod(min(both), _DAY_MIN)
            faults.add(
                f"periods {a} and {b} overlap on {_FULL_NAMES[day].title()} at "
                f"{minute // 60:02}:{minute % 60:02}. End one where the other starts."
            )


def _minutes_of_week(period: Period) -> set[int]:
    start, end = (each.hour * 60 + each.minute for each in (period.start, period.end))
    length = (end - start) % _DAY_MIN or _DAY_MIN
    firsts = (DAYS.index(day) * _DAY_MIN + start for day in period.days)
    return {minute % (7 * _DAY_MIN) for first in firsts for minute in range(first, first + length)}
