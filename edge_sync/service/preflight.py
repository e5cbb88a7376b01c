"""Everything that is checked and read before the first write of a rollout."""

from functools import partial
from typing import NamedTuple

from edge_sync.domain.controller import Phase
from edge_sync.domain.errors import EdgeSyncError
from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import FieldError
from edge_sync.safety import gate
from edge_sync.safety.gate import Cleared
from edge_sync.service.comparison import compare
from edge_sync.service.differences import clock_drift_s
from edge_sync.service.journal import Change, changes_of
from edge_sync.service.reading import read_period, twice
from edge_sync.service.site import Site, in_words, on_each
from edge_sync.store import holds, plans, rollouts
from edge_sync.store.plans import PlanRecord

_NOT_NOW = {"flash": "flash", "preempt": "preemption", "manual": "manual control"}


class BlockedError(EdgeSyncError):
    """A rollout cannot start now. Nothing was written, and the plan stays approved."""


class Flight(NamedTuple):
    cleared: Cleared
    changes: list[Change]


async def preflight(site: Site, record: PlanRecord) -> Flight:
    """Raises BlockedError, or the gate's UnsafePlanError."""
    timed = [controller.id for controller in site.corridor.controllers if not controller.fixed]
    minimums, failures = await on_each(dict.fromkeys([*timed, *site.adapters]), partial(_fitness, site))
    _stop_at(failures)
    _stop_at((await compare(site, site.adapters))[1])
    with site.database.reading() as connection:
        if holds.current(connection, site.name):
            raise BlockedError("the corridor is held.")
        if why := site.basis.outdated(connection, record):
            raise BlockedError(f"{why}.")
        detail = plans.detail(connection, record.id)
        running = site.basis.running(connection, record.period)
        old = site.basis.timings(connection, record.period)
    cleared = gate.clear(site.corridor, detail.plan, detail.demand, running, minimums)
    changes, failures = await on_each(
        (name for name in timed if cleared.timing(name) != old[name]),
        lambda name: _change(site, name, record.period, old[name], cleared.timing(name)),
    )
    _stop_at(failures)
    return Flight(cleared, list(changes.values()))


def _stop_at(failures: dict[str, FieldError]) -> None:
    if failures:
        raise BlockedError(in_words(failures))


async def _fitness(site: Site, name: str) -> tuple[Phase, ...]:
    """A controller's own minimums, if it is fit to take part."""
    adapter, asked_at = site.adapter(name), site.clock.now()
    status = await adapter.status()
    if status.state in _NOT_NOW:
        raise FieldError(f"controller {name} is in {_NOT_NOW[status.state]}.")
    drift_s = clock_drift_s(site.corridor, status, asked_at, site.clock.now())
    if abs(drift_s) > site.corridor.service.max_clock_drift_s:
        raise FieldError(
            f"controller {name}: its local time is {drift_s:+.0f} s out. Set its clock and zone."
        )
    if site.corridor.controller(name).fixed:
        return ()
    description = await adapter.describe()
    if objections := (*description.obstacles, *description.differences):
        raise FieldError(f"controller {name}: {' '.join(objections)}")
    return await twice(name, adapter.minimums)


async def _change(site: Site, name: str, period: str, old: Timing | None, new: Timing) -> Change:
    adapter = site.adapter(name)
    reading = await twice(name, partial(read_period, adapter, period))
    if reading.timing != old:
        raise FieldError(f"controller {name} was changed while it was being checked.")
    number = await _spare(site, name, period)
    spare = await twice(name, partial(adapter.read_pattern, number))
    return Change(controller=name, new=new, old=old, call=reading.call, spare=spare)


async def _spare(site: Site, name: str, period: str) -> int:
    """A spare pattern that nothing calls, and if possible one that no rollback would return to."""
    adapter, connection = site.adapter(name), site.corridor.controller(name).connection
    spares = connection.spare_patterns if connection else ()
    in_use = {(await adapter.read_call(each.name)).pattern for each in site.corridor.periods}
    in_use.add((await adapter.status()).pattern)
    ways_back = _ways_back(site, name, period)
    free = [number for number in spares if number not in in_use and ways_back.get(number) != "switched"]
    if not free:
        raise FieldError(
            f"controller {name}: no spare pattern is free just now (spare_patterns is {list(spares)}). "
            "Two for each period are always enough."
        )
    return min(free, key=lambda number: number in ways_back)


def _ways_back(site: Site, name: str, period: str) -> dict[int | None, str]:
    """The pattern to which each other period's newest rollout would return, with that rollout's state."""
    with site.database.reading() as connection:
        standing = rollouts.in_states(connection, site.name, *rollouts.STANDING)
        newest = {rollout.period: rollout for rollout in reversed(standing) if rollout.period != period}
        return {
            change.call.pattern: rollout.state
            for rollout in newest.values()
            if (change := changes_of(connection, rollout).get(name))
        }
