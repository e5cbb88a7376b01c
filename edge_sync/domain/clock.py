"""The injected clock."""

import time
from datetime import UTC, datetime, timedelta
from typing import Protocol


class Clock(Protocol):
    """Tells the time in UTC. `rate` is its seconds per real second."""

    rate: float

    def now(self) -> datetime: ...


class SystemClock:
    """The machine's own time."""

    rate = 1.0

    def now(self) -> datetime:
        return datetime.now(UTC)


class FastClock:
    """Runs `rate` times faster than real time, from `start`."""

    def __init__(self, start: datetime, rate: float) -> None:
        self.rate = rate
        self._start = start.astimezone(UTC)
        self._began = time.monotonic()

    def now(self) -> datetime:
        return self._start + timedelta(seconds=(time.monotonic() - self._began) * self.rate)


class ManualClock:
    """Stands still until it is advanced: for replays and tests."""

    rate = 1.0

    def __init__(self, start: datetime) -> None:
        self._now = start.astimezone(UTC)

    def now(self) -> datetime:
        return self._now

    def advance(self, seconds: float) -> None:
        self._now += timedelta(seconds=seconds)
