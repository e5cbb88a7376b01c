"""Cuts a day into the stretches within which traffic is most alike (Fisher's optimal partition)."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def misfit(flows: Array) -> float:
    """The squared distance of slots (rows) from their mean, summed over all streams (columns)."""
    return float(((flows - flows.mean(axis=0)) ** 2).sum()) if len(flows) else 0.0


def partitions(flows: Array, least: int, most_parts: int) -> list[tuple[float, list[int]]]:
    """For one part, two and so on: the least misfit, and the edges. Parts have `least` slots or more."""
    cost = _costs(flows, least)
    slots = len(flows)
    best, choices, found = cost[0], [np.zeros(slots + 1, dtype=np.intp)], []
    for _ in range(min(most_parts, slots // least)):
        edges = [slots]
        for choice in reversed(choices):
            edges.insert(0, int(choice[edges[0]]))
        found.append((float(best[slots]), edges))
        extended = best[:, None] + cost
        best = extended.min(axis=0)
        choices.append(extended.argmin(axis=0))
    return found


def _costs(flows: Array, least: int) -> Array:
    """The misfit of slots i up to j, and infinity where that is too short."""
    sums = np.vstack([np.zeros(flows.shape[1]), np.cumsum(flows, axis=0)])
    squares = np.append(0, np.cumsum((flows**2).sum(axis=1)))
    products = sums @ sums.T
    between = np.diag(products)[:, None] + np.diag(products)[None, :] - 2 * products
    lengths = np.arange(len(sums))[None, :] - np.arange(len(sums))[:, None]
    cost = squares[None, :] - squares[:, None] - between / np.maximum(lengths, 1)
    return np.where(lengths >= least, np.maximum(cost, 0), np.inf)
