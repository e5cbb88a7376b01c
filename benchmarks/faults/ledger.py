"""What the database has been seen to hold, so that any later loss shows."""

import numpy as np

from edge_sync.domain.bins import BINS_PER_DAY, bin_at
from edge_sync.domain.clock import Clock
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.count import Channel
from edge_sync.field.guarded import polled_detectors
from edge_sync.store import counts
from edge_sync.store.database import Database


class Ledger:
    """Audit and journal rows may only be added, and a bin of counts may only grow."""

    def __init__(self, corridor: Corridor, clock: Clock) -> None:
        self.rows: dict[str, list[tuple]] = {"audit": [], "journal": []}
        self.bins: dict[Channel, np.ndarray] = {}
        self._name = corridor.name
        self._clock = clock
        self._first = bin_at(clock.now()) - BINS_PER_DAY
        self._channels = {
            Channel("detector", controller.id, name)
            for controller in corridor.controllers
            for name in polled_detectors(corridor, controller).values()
        }

    def losses(self, database: Database) -> list[str]:
        """What has gone since the last look."""
        with database.reading() as connection:
            rows = {
                table: list(map(tuple, connection.execute(f"SELECT * FROM {table} ORDER BY id")))
                for table in self.rows
            }
            stored = counts.stored_channels(connection, self._name, self._channels)
            found = counts.read_bins(connection, stored, self._first, bin_at(self._clock.now()) + 2)
        bins = dict(zip(found.channels, found.records, strict=True))
        lost = [f"{table} rows" for table, seen in self.rows.items() if rows[table][: len(seen)] != seen]
        lost += [f"counts of {each}" for each, seen in self.bins.items() if _shrunk(seen, bins.get(each))]
        self.rows, self.bins = rows, bins
        return lost

    @property
    def bins_held(self) -> int:
        return sum(int(np.count_nonzero(records["observed_s"])) for records in self.bins.values())


def _shrunk(before: np.ndarray, after: np.ndarray | None) -> bool:
    if after is None:
        return True
    after = after[: len(before)]
    # A bin that was observed for longer than its length is scaled down, to keep its rate.
    fewer = (after["vehicles"] < before["vehicles"] - 0.01) & (after["observed_s"] < 900)
    return bool(np.any(fewer | (after["observed_s"] < before["observed_s"])))
