"""Slow housekeeping: judging the detectors for the metrics, and keeping the database bounded."""

import asyncio
import time
from collections.abc import Callable, Sequence
from datetime import date, timedelta

from edge_sync.domain.clock import Clock
from edge_sync.domain.corridor import Corridor
from edge_sync.service.count_views import DetectorHealth, detector_health
from edge_sync.store import counts, pruning
from edge_sync.store.database import Database

UPKEEP_S = 900


class Upkeep:
    """One corridor at a time, in a thread. Pruning twice does no harm, so a restart simply prunes again."""

    def __init__(self, database: Database, clock: Clock, corridors: Callable[[], Sequence[Corridor]]) -> None:
        self._detectors: dict[str, tuple[DetectorHealth, ...]] = {}
        self._database = database
        self._clock = clock
        self._corridors = corridors
        self._pruned_on: dict[str, date] = {}

    def detectors(self, corridor_name: str) -> tuple[DetectorHealth, ...]:
        """As last judged."""
        return self._detectors.get(corridor_name, ())

    async def run(self) -> None:
        failures = []
        for corridor in self._corridors():
            began = time.monotonic()
            try:
                await asyncio.to_thread(self._look_after, corridor)
            except Exception as error:  # One corridor's trouble must not leave the rest unpruned.
                failures.append(error)
            # A busy thread slows every poll, as both need the interpreter, so it rests for half the time.
            await asyncio.sleep(time.monotonic() - began)
        if failures:
            raise failures[0]

    def _look_after(self, corridor: Corridor) -> None:
        database, now = self._database, self._clock.now()
        if self._pruned_on.get(corridor.name) != now.date():
            counts.roll_up(database, corridor.name, corridor.demand, now)
            pruning.prune(database, corridor.name, now - timedelta(days=corridor.service.keep_plans_days))
            self._pruned_on[corridor.name] = now.date()
        self._detectors[corridor.name] = detector_health(database, corridor, now)
