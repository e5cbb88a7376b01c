"""Everything that is checked and read before a rollout's first write, and again before its switch."""

from functools import partial
from typing import NamedTuple

from edge_sync.domain.controller import Phase
from edge_sync.domain.errors import EdgeSyncError
from edge_sync.domain.timing import Timing
from edge_sync.field.adapter import FieldError
from edge_sync.field.guarded import agreed
from edge_sync.safety import gate
from edge_sync.safety.gate import Cleared
from edge_sync.service.comparison import compare
from edge_sync.service.differences import clock_drift_s, sync_disagreement, unfitness
from edge_sync.service.journal import Change, changes_of
from edge_sync.service.reading import read_firmly
from edge_sync.service.site import Site, in_words, on_each
from edge_sync.store import holds, plans, rollouts
from edge_sync.store.plans import PlanRecord


class BlockedError(EdgeSyncError):
    """A rollout cannot start now. Nothing was written, and the plan stays approved."""


class Flight(NamedTuple):
    cleared: Cleared
    changes: list[Change]


class _Fitness(NamedTuple):
    minimums: tuple[Phase, ...]
    cycles_from: str


async def preflight(site: Site, record: PlanRecord) -> Flight:
    """Raises BlockedError, or the gate's UnsafePlanError."""
    timed = [controller.id for controller in site.corridor.controllers if not controller.fixed]
    locked = [name for name in site.adapters if name not in timed]
    _stop_at((await on_each(locked, partial(_check_status, site)))[1])
    fit, failures = await on_each(timed, partial(_fitness, site))
    _stop_at(failures)
    if why := sync_disagreement({name: each.cycles_from for name, each in fit.items()}):
        raise BlockedError(why)
    _stop_at((await compare(site, site.adapters))[1])
    with site.database.reading() as connection:
        if holds.current(connection, site.name):
            raise BlockedError("the corridor is held.")
        if why := site.basis.outdated(connection, record):
            raise BlockedError(f"{why}.")
        detail = plans.detail(connection, record.id)
        running = site.basis.running(connection, record.period)
        old = site.basis.timings(connection, record.period)
    minimums = {name: each.minimums for name, each in fit.items()}
    cleared = gate.clear(site.corridor, detail.plan, detail.demand, running, minimums)
    changes, failures = await on_each(
        (name for name in timed if cleared.timing(name) != old[name]),
        lambda name: _change(site, name, record.period, old[name], cleared.timing(name)),
    )
    _stop_at(failures)
    return Flight(cleared, list(changes.values()))


async def check_again(site: Site, change: Change) -> None:
    """Staging takes time. Raises FieldError if the controller has been taken over or retimed meanwhile."""
    name = change.controller
    await _check_status(site, name)
    reading = await read_firmly(site.adapter(name), name, change.call.period)
    if (reading.call, reading.timing) != (change.call, change.old):
        raise FieldError(f"controller {name} was changed in the field while the plan was being staged.")


def _stop_at(failures: dict[str, FieldError]) -> None:
    if failures:
        raise BlockedError(in_words(failures))


async def _check_status(site: Site, name: str) -> None:
    asked_at = site.clock.now()
    status = await site.adapter(name).status()
    drift_s = clock_drift_s(site.corridor, status, asked_at, site.clock.now())
    if objections := list(unfitness(site.corridor, status, drift_s)):
        raise FieldError(f"controller {name}: {' '.join(objections)}")


async def _fitness(site: Site, name: str) -> _Fitness:
    await _check_status(site, name)
    adapter = site.adapter(name)
    description = await adapter.describe()
    if objections := (*description.obstacles, *description.differences):
        raise FieldError(f"controller {name}: {' '.join(objections)}")
    return _Fitness(await agreed(adapter.minimums, name), description.cycles_from)


async def _change(site: Site, name: str, period: str, old: Timing | None, new: Timing) -> Change:
    adapter = site.adapter(name)
    reading = await read_firmly(adapter, name, period)
    if reading.timing != old:
        raise FieldError(f"controller {name} was changed while it was being checked.")
    spare = await agreed(partial(adapter.read_pattern, await _spare(site, name, period)), name)
    action = site.corridor.action(site.corridor.controller(name), period)
    return Change(controller=name, new=new, old=old, call=reading.call, spare=spare, action=action)


async def _spare(site: Site, name: str, period: str) -> int:
    """A spare pattern that nothing calls, and if possible one that no rollback would return to."""
    connection = site.corridor.controller(name).connection
    spares = connection.spare_patterns if connection else ()
    in_use = await site.adapter(name).patterns_in_use()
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
