"""Counts in quarter-hour bins, numbered from 1970-01-01 00:00 UTC."""

from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edge_sync.domain.count import Channel

BIN_S = 900
BINS_PER_HOUR = 4
BINS_PER_DAY = 96
LONGEST_INTERVAL_S = 3600
"""A count over a longer time says too little about when the traffic came."""

RECORD = np.dtype(
    [("vehicles", "<f4"), ("observed_s", "<u2"), ("occupancy", "u1"), ("on_green", "u1"), ("flags", "u1")]
)
"""One bin, as it is stored. All zero means not observed. See `pack_share` for the two shares."""

IMPORTED = 1
REPORTED_FAULT = 2
NEGATIVE = 4

Records = NDArray[np.void]
Floats = NDArray[np.float32]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_SHARES = np.array([np.nan, *np.linspace(0, 1.27, 255)], dtype=np.float32)


class Bins(NamedTuple):
    """A row of records for each channel, starting at bin number `first`."""

    channels: tuple[Channel, ...]
    first: int
    records: Records

    @property
    def end(self) -> int:
        return self.first + int(self.records.shape[1])


def bin_at(instant: datetime) -> int:
    return int(instant.timestamp() // BIN_S)


def start_of(number: int) -> datetime:
    return datetime.fromtimestamp(number * BIN_S, UTC)


def pack_share(share: ArrayLike) -> NDArray[np.uint8]:
    """A share in steps of half a percent, plus one, so that 0 can stand for unknown (NaN)."""
    steps = np.rint(np.clip(np.asarray(share, dtype=float), 0, 1) * 200) + 1
    return np.asarray(np.nan_to_num(steps), dtype=np.uint8)


def unpack_share(packed: NDArray[np.uint8]) -> Floats:
    return _SHARES[packed]
