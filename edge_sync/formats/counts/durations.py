"""How long each row's interval is: as the table states it, or else the usual step between its rows."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edge_sync.domain.bins import LONGEST_INTERVAL_S
from edge_sync.formats.counts.times import Seconds

Tally = Counter[float]


def usual_steps_s(starts: Sequence[Seconds], sites: Sequence[str]) -> list[int]:
    """For each series: its own step if that is steady, otherwise its site's or the table's. 0 if unknown."""
    tallies = [_steps(each) for each in starts]
    by_site: dict[str, Tally] = {site: Counter() for site in sites}
    overall: Tally = Counter()
    for site, tally in zip(sites, tallies, strict=True):
        by_site[site].update(tally)
        overall.update(tally)

    def step_s(site: str, tally: Tally) -> int:
        steady = tally.total() >= 10 and max(tally.values()) >= 0.9 * tally.total()
        found = (_usual(each) for each in (tally, by_site[site])[not steady :])
        return next((each for each in found if 0 < each <= LONGEST_INTERVAL_S), 0) or _usual(overall)

    return [step_s(site, tally) for site, tally in zip(sites, tallies, strict=True)]


def stated_s(stated: Seconds, step_s: int) -> NDArray[np.int64]:
    """A column of lengths, which are minutes if that fits between the rows, and otherwise seconds."""
    in_minutes = stated * 60 <= (step_s or LONGEST_INTERVAL_S)
    seconds = np.nan_to_num(np.where(in_minutes, stated * 60, stated))
    return np.asarray(np.clip(seconds, 0, 86400), dtype=np.int64)


def _steps(starts: Seconds) -> Tally:
    steps, times = np.unique(np.diff(np.sort(starts)), return_counts=True)
    return Counter({step: n for step, n in zip(steps.tolist(), times.tolist(), strict=True) if step})


def _usual(tally: Tally) -> int:
    """The shortest step that is common. Longer ones are rows left out."""
    most = max(tally.values(), default=0)
    return int(min((step for step, times in tally.items() if times >= most / 2), default=0))
