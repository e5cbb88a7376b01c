"""Undoing a rollout that failed, was interrupted or was recalled. Safe to stop and repeat at any point."""

from datetime import timedelta
from functools import partial
from sqlite3 import Connection

from edge_sync.field.adapter import FieldError
from edge_sync.field.guarded import agreed
from edge_sync.service.journal import Journal
from edge_sync.service.reading import read_firmly
from edge_sync.service.site import Site, in_words, on_each
from edge_sync.service.way_back import action_moved, changed_in_the_field, obstacle
from edge_sync.store import audit, holds, plans, rollouts, timings
from edge_sync.store.audit import DAEMON
from edge_sync.store.database import StorageError
from edge_sync.store.plans import PlanState
from edge_sync.store.rollouts import STANDING, Rollout, Step

ATTEMPTS = 3
"""Rollouts that one approval is good for, while they fail before the switch or are interrupted."""
TIDY_PATIENCE = timedelta(minutes=30)


async def carry_on(site: Site) -> None:
    """Take the unfinished rollout as far back as it will go now. The caller holds the writer lock."""
    with site.database.reading() as connection:
        rollout = rollouts.unfinished(connection, site.name)
    if rollout is None:
        return
    if rollout.state in STANDING:
        await _start_rollback(site, rollout)
    elif rollout.state in ("staging", "switching"):
        try:
            await abandon(site, rollout, "It was interrupted.", try_again=True)
        except StorageError:
            await switch_back(site, rollout)
            raise
    else:
        await _go_back(site, rollout)


async def abandon(site: Site, rollout: Rollout, cause: str, try_again: bool) -> None:
    def give_up(connection: Connection) -> Rollout:
        now, record = site.clock.now(), plans.get(connection, rollout.plan_id)
        since = record.approved_at or now
        attempts = sum(each.started_at >= since for each in rollouts.of_plan(connection, record.id))
        state: PlanState = "approved" if try_again and attempts < ATTEMPTS else "failed"
        plans.move(connection, record, state, now, cause)
        undoing = rollouts.get(connection, rollout.id).state == "switching"
        abandoned = rollouts.change(connection, rollout.id, state="undoing", cause=cause)
        return abandoned if undoing else _old_plan_runs(site, abandoned, connection)

    abandoned = await site.write(give_up)
    site.metrics.pushes.labels(site.name, "undone").inc()
    site.log.warning("rollout_abandoned", plan=rollout.plan_id, cause=cause)
    await _go_back(site, abandoned)


async def switch_back(site: Site, rollout: Rollout) -> dict[str, FieldError]:
    """Point the period at its old pattern wherever it may have been switched. Returns who is left."""
    journal = Journal(site, rollout)

    async def put_back(name: str) -> None:
        adapter, change = site.adapter(name), journal.changes[name]
        if why := action_moved(site.corridor, change):
            raise FieldError(why)
        if journal.cut_short(name):
            await adapter.recover()
        reading = await read_firmly(adapter, name, rollout.period)
        if reading.call == change.call:
            await journal.enter(name, "switch_back", "done")
        elif why := await changed_in_the_field(site, change, reading):
            await journal.enter(name, "switch_back", "done", why)
        else:
            await adapter.check_idle()
            await journal.take(name, "switch_back", partial(adapter.restore_call, change.call))

    left = [
        name
        for name in journal.changes
        if journal.has(name, "switch", "begun") and not journal.has(name, "switch_back", "done")
    ]
    return (await on_each(left, put_back))[1]


async def _go_back(site: Site, rollout: Rollout) -> None:
    if rollout.state == "undoing":
        if failures := await switch_back(site, rollout):
            site.log.error("corridor_mixed", plan=rollout.plan_id, error=in_words(failures))
            return
        journal = Journal(site, rollout)
        rollout = await site.write(partial(_switched_back, site, rollout, journal))
        site.log.info("old_plan_runs", plan=rollout.plan_id)
    failures = await _unstage(site, rollout)
    # A spare pattern that nothing calls does no harm, so it must not block rollouts for ever.
    if not failures or site.clock.now() - (rollout.undone_at or rollout.started_at) > TIDY_PATIENCE:
        await site.write(lambda connection: rollouts.change(connection, rollout.id, state="undone"))


async def _unstage(site: Site, rollout: Rollout) -> dict[str, FieldError]:
    """Put back what the spare patterns held. A controller leaves a pattern only at the end of a cycle."""
    journal = Journal(site, rollout)

    async def put_back(name: str) -> None:
        adapter, spare = site.adapter(name), journal.changes[name].spare
        if journal.cut_short(name):
            await adapter.recover()
        if await agreed(partial(adapter.read_pattern, spare.number), name) == spare:
            await journal.enter(name, "unstage", "done")
        elif (await adapter.status()).may_run(spare.number):
            raise FieldError(f"controller {name} may still run pattern {spare.number}.")
        else:
            await adapter.check_idle()
            await journal.take(name, "unstage", partial(adapter.restore_pattern, spare))

    left = [
        name
        for name in journal.changes.keys() - journal.left_alone.keys()
        if journal.has(name, "stage", "begun") and not journal.has(name, "unstage", "done")
    ]
    return (await on_each(sorted(left), put_back))[1]


def _switched_back(site: Site, rollout: Rollout, journal: Journal, connection: Connection) -> Rollout:
    timings.put(connection, site.name, rollout.period, {name: c.old for name, c in journal.changes.items()})
    if journal.left_alone:
        reason = f"plan {rollout.plan_id} was not undone everywhere: {'; '.join(journal.left_alone.values())}"
        holds.place(connection, site.name, DAEMON, site.clock.now(), reason)
    return _old_plan_runs(site, rollout, connection)


def _old_plan_runs(site: Site, rollout: Rollout, connection: Connection) -> Rollout:
    now = site.clock.now()
    rollout = rollouts.change(connection, rollout.id, state="tidying", undone_at=now)
    rollouts.journal(
        connection, rollout.id, Step(at=now, controller=None, step="switch_back", outcome="done")
    )
    if rollout.recalled_by:
        record = plans.get(connection, rollout.plan_id)
        plans.move(connection, record, "rolled_back", now, rollout.cause, rollout.recalled_by)
    previous = rollout.previous_plan_id and plans.find(connection, rollout.previous_plan_id)
    if previous and rollout.switched_at:
        plans.move(connection, previous, "active", now, f"plan {rollout.plan_id} was rolled back")
    return rollout


async def _start_rollback(site: Site, rollout: Rollout) -> None:
    """Go back only to what was there, and only from what we put there."""
    if rollout.period in site.corridor.running:
        changes = Journal(site, rollout).changes
        found, _ = await on_each(changes, lambda name: obstacle(site, changes[name]))
        obstacles = list(filter(None, found.values()))
    else:
        obstacles = [f"period {rollout.period} is no longer in the configuration"]
    if obstacles:
        await site.write(partial(_decline, site, rollout, "; ".join(obstacles)))
        site.log.warning("rollback_refused", plan=rollout.plan_id, reason="; ".join(obstacles))
        return
    rollout = await site.write(lambda connection: rollouts.change(connection, rollout.id, state="undoing"))
    site.metrics.rollbacks.labels(site.name, "automatic" if rollout.recalled_by == DAEMON else "asked").inc()
    site.log.warning("rollback_begun", plan=rollout.plan_id, actor=rollout.recalled_by, cause=rollout.cause)
    await _go_back(site, rollout)


def _decline(site: Site, rollout: Rollout, reason: str, connection: Connection) -> None:
    now = site.clock.now()
    rollouts.change(connection, rollout.id, recalled_by=None, cause=reason)
    audit.record(connection, now, site.name, DAEMON, "rollback_refused", reason, rollout.plan_id)
    holds.place(connection, site.name, DAEMON, now, f"plan {rollout.plan_id} cannot be rolled back: {reason}")
