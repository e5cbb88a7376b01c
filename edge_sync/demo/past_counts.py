"""Counts for the days before the demo starts, from the same profile as the simulated detectors'."""

from datetime import datetime

import numpy as np

from edge_sync.domain.bins import BIN_S, BINS_PER_DAY, RECORD, bin_at, pack_share, start_of
from edge_sync.domain.corridor import Corridor
from edge_sync.domain.count import Channel
from edge_sync.simulation.controllers.traffic import Traffic
from edge_sync.store import counts
from edge_sync.store.database import Database

OUTAGE = slice(-3 * BINS_PER_DAY - 32, -3 * BINS_PER_DAY + 12)
"""Eleven hours, three days ago, in which one detector wrote zeros, for the health checks to find."""


def store_past_counts(database: Database, corridor: Corridor, until: datetime, days: int) -> None:
    numbers = np.arange(bin_at(until) - days * BINS_PER_DAY, bin_at(until))
    starts = (start_of(number).astimezone(corridor.zone) for number in numbers.tolist())
    local_s = [
        start.timestamp() + offset.total_seconds()
        for start in starts
        if (offset := start.utcoffset()) is not None
    ]
    rows = {}
    for controller in corridor.controllers:
        traffic = Traffic(corridor, controller, f"past {controller.id}")
        passages = [traffic.between(start_s, start_s + BIN_S) for start_s in local_s]
        for detector in traffic.detectors:
            records = np.zeros(len(numbers), RECORD)
            records["vehicles"] = [each[detector].vehicles for each in passages]
            records["occupancy"] = pack_share([each[detector].occupied_s / BIN_S for each in passages])
            records["observed_s"] = BIN_S
            rows[Channel("detector", controller.id, str(detector))] = records
    busiest = max(rows.values(), key=lambda records: float(records["vehicles"].sum()))
    busiest["vehicles"][OUTAGE], busiest["occupancy"][OUTAGE] = 0, pack_share(0)
    with database.writing() as connection:
        for channel, records in rows.items():
            counts.add_imported(connection, corridor.name, channel, numbers, records)
