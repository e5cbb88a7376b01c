"""The signs of a failing detector, one rule to a function.

Arrays have a row for each channel and a column for each bin. Flows are vehicles per whole bin,
and NaN where nothing believable was counted.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_sync.demand.calendar import Calendar
from edge_sync.demand.runs import Runs, beside, lasting
from edge_sync.demand.sources import Placement
from edge_sync.demand.typical import middle_mean, ratio
from edge_sync.domain.bins import BINS_PER_DAY, BINS_PER_HOUR, Floats, Mask

_MOST_VPH_PER_LANE = 3000
_SILENCE_VEHICLES = 6
"""By chance, a stretch in which this many are expected is empty once in 400 times."""
_BUSY = 20
"""Vehicles in a bin, from which traffic does not stop dead by itself."""
_FLICKER_BINS = 8
_HISTORY_DAYS = 28
_QUEUED_OCCUPANCY = {"advance": 0.4, "presence": 0.9}
"""A queue stands on a stop-bar loop in every red, but reaches an advance loop only when it is long."""


def impossible(flow: Floats, placed: Sequence[Placement]) -> Mask:
    """More than the lanes could carry on unbroken green."""
    lanes = np.array([placement.lanes for placement in placed], dtype=np.float32)
    return flow > lanes[:, None] * (_MOST_VPH_PER_LANE / BINS_PER_HOUR)


def stuck_on(flow: Floats, occupancy: Floats) -> Mask:
    """Always occupied, and counting next to nothing."""
    return (occupancy >= 0.98) & (flow <= 2)


def frozen(flow: Floats, expected: Floats) -> Mask:
    """The same large count for over two hours, on a channel whose counts normally vary."""
    same = np.zeros(flow.shape, dtype=bool)
    same[:, 1:] = (flow[:, 1:] == flow[:, :-1]) & (flow[:, 1:] >= _BUSY)
    hourly_repeats = (flow[:, BINS_PER_HOUR:] == flow[:, :-BINS_PER_HOUR]).sum(axis=1)
    varies = hourly_repeats < 0.5 * (flow >= 0).sum(axis=1)
    runs = Runs(same)
    unusual = np.abs(runs.total(flow) - runs.total(expected)) > 0.05 * runs.total(expected)
    found = runs.where((runs.lengths >= 2 * BINS_PER_HOUR) & varies[runs.rows] & unusual)
    found[:, :-1] |= found[:, 1:]
    return found


def dead(flow: Floats, placed: Sequence[Placement]) -> Mask:
    """Nothing for a day or more. This needs no history, so it finds a detector that has never worked."""
    zero = flow == 0
    runs = Runs(~(flow > 0))
    silent = runs.where(runs.total(zero) >= BINS_PER_DAY) & zero
    daily = ratio(np.nansum(flow, axis=1), ((flow >= 0) & ~silent).sum(axis=1), 0) * BINS_PER_DAY
    rarely_used = (daily > 0) & (daily < _BUSY)
    empty = (daily == 0) & np.array([placement.may_be_empty for placement in placed], dtype=bool)
    return np.asarray(silent & ~(rarely_used | empty)[:, None])


def silence(flow: Floats, expected: Floats) -> Mask:
    """Zeros where history, or the bins on either side, say that traffic must have passed."""
    zero = flow == 0
    runs = Runs(~(flow > 0))
    missed = runs.total(np.where(zero, expected, 0))
    sudden = np.minimum(runs.before(flow), runs.after(flow)) >= _BUSY
    return np.asarray(runs.where((missed >= _SILENCE_VEHICLES) | sudden) & zero)


def signal_outages(flow: Floats, expected: Floats, placed: Sequence[Placement]) -> Mask:
    """All of a signal's channels silent at once, which shows even where each is too quiet to judge."""
    signals, signal_of = np.unique([placement.signal for placement in placed], return_inverse=True)
    total, usual = np.empty((2, len(signals), flow.shape[1]), dtype=np.float32)
    for signal in range(len(signals)):
        rows = signal_of == signal
        counted = flow[rows] >= 0
        total[signal] = np.where(counted.any(axis=0), flow[rows].sum(axis=0, where=counted), np.nan)
        usual[signal] = expected[rows].sum(axis=0, where=counted & (expected[rows] >= 0))
    out = silence(total, usual)
    out |= cut_short(out, total, usual) | _dips(total)
    # A link that keeps dropping loses odd minutes in between as well, which no single bin gives away.
    between = Runs(~out)
    enclosed = (between.firsts > 0) & (between.firsts + between.lengths < out.shape[1])
    out |= between.where(enclosed & (between.lengths <= _FLICKER_BINS))
    return out[signal_of] & (flow >= 0)


def cut_short(outage: Mask, flow: Floats, expected: Floats) -> Mask:
    """The low bins at either end of an outage, in which it began or ended."""
    return beside(outage) & (flow < 0.8 * expected)


def neighbours_level(flow: Floats, expected: Floats) -> Floats:
    """How busy all the other channels are, against their history. Snow or a match moves them together."""
    # One wild channel must not pass for a busy corridor.
    seen = np.minimum(flow, 3 * expected + _BUSY)
    usual = expected.copy()
    unknown = np.isnan(seen)
    seen[unknown] = usual[unknown] = 0
    for each in (seen, usual):
        np.subtract(each.sum(axis=0) + _BUSY, each, out=each)
    return np.divide(seen, usual, out=seen)


def chatter(flow: Floats, expected: Floats) -> Mask:
    """Several times the expected count, by a margin that no platoon explains."""
    return flow > 2.5 * expected + 2 * _BUSY


def steps(flow: Floats, expected: Floats, calendar: Calendar) -> tuple[Mask, Mask]:
    """Days on which a channel halved, and doubled, against both its own past and its neighbours."""
    known = (flow >= 0) & (expected >= 0)
    midnights = np.flatnonzero(np.diff(calendar.day, prepend=-1))
    seen, usual = (np.add.reduceat(np.where(known, each, 0), midnights, axis=1) for each in (flow, expected))
    level = ratio(seen, np.where(usual >= 10 * _BUSY, usual, 0))
    own = ratio(level, _trailing(level))
    against_others = ratio(own, middle_mean(own.T)) if len(flow) > 2 else own
    down, up = (own < 0.6) & (against_others < 0.6), (own > 1.8) & (against_others > 1.8)
    return down[:, calendar.day] & known, up[:, calendar.day] & known


def saturated(flow: Floats, occupancy: Floats, placed: Sequence[Placement]) -> Mask:
    """Half an hour or more of high occupancy in which the count no longer rises: a standing queue."""
    if not (occupancy >= min(_QUEUED_OCCUPANCY.values())).any():
        return np.zeros(flow.shape, dtype=bool)
    limit = np.array([_QUEUED_OCCUPANCY.get(placement.kind, 0.75) for placement in placed])
    dwell = ratio(occupancy, flow)
    crawling = (occupancy >= _QUEUED_OCCUPANCY["advance"]) & (dwell > 2 * middle_mean(dwell)[:, None])
    high = ((occupancy >= limit[:, None]) | crawling) & (flow >= _BUSY)
    flat = np.ones(flow.shape, dtype=bool)
    flat[:, 1:] = ~high[:, :-1] | (flow[:, 1:] <= 1.15 * flow[:, :-1])
    return lasting(high & flat, 2)


def _dips(total: Floats) -> Mask:
    """Bins that lack a third of the traffic on both sides of them: an outage shorter than a bin."""
    padded = np.pad(total, ((0, 0), (2, 2)), constant_values=np.nan)
    around = np.minimum(np.fmax(padded[:, :-4], padded[:, 1:-3]), np.fmax(padded[:, 3:-1], padded[:, 4:]))
    return np.asarray((total < 0.7 * around) & (around - total > 6 * np.sqrt(around)))


def _trailing(daily: Floats) -> Floats:
    """Each day's norm from the four weeks before it, given at least three days of them."""
    padded = np.pad(daily, ((0, 0), (_HISTORY_DAYS, 0)), constant_values=np.nan)
    past = sliding_window_view(padded[:, :-1], _HISTORY_DAYS, axis=1)
    return np.where((past >= 0).sum(axis=-1) >= 3, middle_mean(past), np.float32(np.nan))
