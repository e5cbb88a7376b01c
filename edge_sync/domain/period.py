"""Time-of-day periods. They are set in local time; every instant here is UTC."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Literal, NamedTuple, get_args

from edge_sync.domain.frozen import Frozen

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)


class Window(NamedTuple):
    """One occurrence of a period, and the local date on which it starts."""

    day: date
    start: datetime
    end: datetime


class Period(Frozen):
    """Runs from `start` on each of `days`. An `end` at or before `start` falls on the next day."""

    name: str
    days: tuple[Day, ...] = DAYS
    start: time = time(0)
    end: time = time(0)
    free: bool = False
    """The signals run uncoordinated, and nothing is planned."""

    def windows(self, since: datetime, until: datetime, zone: tzinfo) -> Iterator[Window]:
        """Each occurrence that ends after `since` and starts at or before `until`, whole and in order."""
        day = since.astimezone(zone).date() - timedelta(days=1)
        while day <= until.astimezone(zone).date():
            last_day = day + timedelta(days=self.end <= self.start)
            start = datetime.combine(day, self.start, zone).astimezone(UTC)
            end = datetime.combine(last_day, self.end, zone).astimezone(UTC)
            if DAYS[day.weekday()] in self.days and start <= until and end > max(since, start):
                yield Window(day, start, end)
            day += timedelta(days=1)

    def runs_at(self, instant: datetime, zone: tzinfo) -> bool:
        return any(self.windows(instant, instant, zone))
