"""Unbroken stretches of bins within each row of a mask."""

import numpy as np

from edge_sync.domain.bins import Floats, Indices, Mask


class Runs:
    """The stretches over which `mask` holds. Methods give or take one value for each."""

    def __init__(self, mask: Mask) -> None:
        self._shape = mask.shape
        self._cells = np.flatnonzero(mask)
        begins = (np.diff(self._cells, prepend=-2) != 1) | (self._cells % mask.shape[1] == 0)
        self._starts = np.flatnonzero(begins)
        self.lengths: Indices = np.diff(self._starts, append=len(self._cells))
        self.rows, self.firsts = np.divmod(self._cells[self._starts], mask.shape[1])

    def total(self, values: np.ndarray) -> Floats:
        """The sum over each run, taking NaN as nothing."""
        inside = np.nan_to_num(values.take(self._cells).astype(np.float32))
        return np.add.reduceat(inside, self._starts)

    def before(self, values: Floats) -> Floats:
        return self._at(values, self.firsts - 1)

    def after(self, values: Floats) -> Floats:
        return self._at(values, self.firsts + self.lengths)

    def where(self, chosen: Mask) -> Mask:
        """The bins of the chosen runs."""
        mask = np.zeros(self._shape, dtype=bool)
        mask.put(self._cells[np.repeat(chosen, self.lengths)], True)
        return mask

    def _at(self, values: Floats, columns: Indices) -> Floats:
        inside = (columns >= 0) & (columns < self._shape[1])
        return np.where(inside, values[self.rows, np.where(inside, columns, 0)], np.float32(np.nan))


def lasting(mask: Mask, bins: int) -> Mask:
    """The parts of a mask that go on for at least `bins`."""
    runs = Runs(mask)
    return runs.where(runs.lengths >= bins)


def beside(mask: Mask) -> Mask:
    """The bins just before and just after those of a mask."""
    near = np.zeros_like(mask)
    near[:, 1:] = mask[:, :-1]
    near[:, :-1] |= mask[:, 1:]
    return near & ~mask
