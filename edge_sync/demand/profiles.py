"""Typical days for the corridor's traffic, with each vehicle counted once at each signal."""

from edge_sync.demand.health import Health
from edge_sync.demand.sources import Source, sources_of
from edge_sync.demand.typical import typical_days
from edge_sync.domain.bins import BINS_PER_HOUR, Floats
from edge_sync.domain.corridor import Corridor


def counted_sources(corridor: Corridor, health: Health) -> list[tuple[Source, list[int]]]:
    """Sources that share no movement, with their rows in `health`. The better covered come first."""
    row_of = {channel: row for row, channel in enumerate(health.bins.channels)}
    usable = health.usable.mean(axis=1)
    whole = [source for source in sources_of(corridor) if all(each in row_of for each in source.channels)]
    candidates = [(source, [row_of[channel] for channel in source.channels]) for source in whole]
    taken: set[tuple[str, str]] = set()
    chosen = []
    for source, rows in sorted(candidates, key=lambda each: -round(float(usable[each[1]].min()), 1)):
        movements = {(source.intersection.id, movement.id) for movement in source.movements}
        if usable[rows].min() > 0 and not movements & taken:
            taken |= movements
            chosen.append((source, rows))
    return chosen


def source_profiles(corridor: Corridor, health: Health) -> list[tuple[Source, Floats]]:
    """Each source's vehicles per hour, by day type and slot, in the corridor's order."""
    typical = typical_days(health.flow, health.calendar) * BINS_PER_HOUR
    position = {intersection.id: k for k, intersection in enumerate(corridor.intersections)}
    sources = sorted(counted_sources(corridor, health), key=lambda each: position[each[0].intersection.id])
    return [(source, typical[rows].sum(axis=0)) for source, rows in sources]
