from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from edge_sync.domain.period import Period

ZONE = ZoneInfo("America/Denver")


@pytest.mark.parametrize(
    ("local", "runs"),
    [
        ("2026-06-05 21:59", False),
        ("2026-06-05 22:00", True),
        ("2026-06-06 05:59", True),
        ("2026-06-06 06:00", False),
        ("2026-06-05 03:00", False),
    ],
)
def test_a_period_across_midnight_belongs_to_the_day_it_starts(local, runs):
    friday_night = Period(name="night", days=("fri",), start=time(22), end=time(6))
    assert friday_night.runs_at(datetime.fromisoformat(local).replace(tzinfo=ZONE), ZONE) == runs


@pytest.mark.parametrize(("day", "hours"), [("2026-03-08", 23), ("2026-06-01", 24), ("2026-11-01", 25)])
def test_an_all_day_period_follows_the_clock_change(day, hours):
    noon = datetime.fromisoformat(f"{day} 12:00").replace(tzinfo=ZONE)
    (window,) = Period(name="day").windows(noon, noon, ZONE)
    assert window.end - window.start == timedelta(hours=hours)
