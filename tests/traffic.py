"""Invented counts for the small corridor: a commuter day, scaled to each detector's declared volume."""

from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from edge_sync.demand.calendar import calendar_of
from edge_sync.demand.health import STATES, assess
from edge_sync.demand.sources import placements, sources_of
from edge_sync.domain.bins import BIN_S, BINS_PER_DAY, RECORD, Bins, bin_at
from edge_sync.domain.count import Channel
from edge_sync.store import counts

MONDAY = date(2024, 4, 1)
# Shares of the peak, by hour. The peak is from 07:00 to 09:00.
DAY = np.repeat([0.04] * 6 + [0.5, 1, 1] + [0.6] * 7 + [0.8] * 2 + [0.4] * 3 + [0.15] * 3, 4)


def local(day, hour=0, minute=0, start=MONDAY):
    return datetime.combine(start + timedelta(days=day), time(hour, minute), ZoneInfo("America/Denver"))


def detector(controller, name):
    return Channel("detector", str(controller), str(name))


class Traffic:
    """Whole days of counts on every detector, to be spoilt and then judged or stored."""

    def __init__(self, corridor, days=14, start=MONDAY, noisy=True):
        self.corridor, self.start, self.days = corridor, start, days
        first, end = bin_at(local(0, start=start)), bin_at(local(days, start=start))
        self.calendar = calendar_of(first, end, corridor.zone, corridor.demand)
        sources = [source for source in sources_of(corridor) if source.kind == "stopbar"]
        peaks = np.array([sum(m.volumes_vph["day"] for m in source.movements) for source in sources])
        means = peaks[:, None] / 4 * DAY[self.calendar.slot]
        records = np.zeros(means.shape, RECORD)
        records["vehicles"] = np.random.default_rng(1).poisson(means) if noisy else means
        records["observed_s"] = BIN_S
        self.bins = Bins(tuple(source.channels[0] for source in sources), first, records)

    @property
    def now(self):
        return local(self.days, start=self.start)

    def row(self, channel):
        return self.bins.records[self.bins.channels.index(channel)]

    def health(self):
        return assess(self.bins, self.calendar, placements(self.corridor))

    def states(self, channel, span=slice(None)):
        return [STATES[state] for state in self.health().states[self.bins.channels.index(channel), span]]

    def store(self, database):
        with database.writing() as connection:
            for channel, row in zip(self.bins.channels, self.bins.records, strict=True):
                at = np.flatnonzero(row["observed_s"])
                if len(at):
                    counts.add_imported(
                        connection, self.corridor.name, channel, at + self.bins.first, row[at]
                    )


def hours(day, start, end):
    """The bins between two hours of a day; `end` may run on into later days."""
    return slice(int(day * BINS_PER_DAY + start * 4), int(day * BINS_PER_DAY + end * 4))
