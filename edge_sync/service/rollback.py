"""Asking for the last rollout to be undone. Whoever may write to the controllers then undoes it."""

from datetime import datetime
from sqlite3 import Connection

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.errors import EdgeSyncError
from edge_sync.store import audit, rollouts
from edge_sync.store.database import Database
from edge_sync.store.rollouts import STANDING, Rollout


def request_rollback(
    database: Database,
    corridor: Corridor,
    actor: str,
    now: datetime,
    comment: str = "",
    rollout_id: int | None = None,
) -> Rollout:
    """Ask the daemon. `rollout_id` is the one the person was looking at, so a second click undoes no more."""
    if corridor.approval.mode == "shadow":
        raise EdgeSyncError(
            f"{corridor.name} is in shadow mode, so the daemon writes nothing. "
            "Run `edge-sync rollback` on the server."
        )
    with database.writing() as connection:
        last = last_change(connection, corridor.name)
        if last and rollout_id not in (None, last.id):
            raise EdgeSyncError(f"{corridor.name}: rollout {rollout_id} is not the last change. Look again.")
        return recall_last(connection, corridor.name, actor, now, comment)


def last_change(connection: Connection, corridor: str) -> Rollout | None:
    """The newest rollout of which something may be running."""
    return next(
        iter(rollouts.in_states(connection, corridor, "staging", "switching", "undoing", *STANDING)), None
    )


def recall_last(connection: Connection, corridor: str, actor: str, now: datetime, comment: str) -> Rollout:
    """Asking again before the first request is met goes no further back."""
    rollout = last_change(connection, corridor)
    if rollout is None:
        raise EdgeSyncError(f"{corridor}: there is no rollout to roll back.")
    return rollout if rollout.recalled_by else recall(connection, rollout, actor, now, comment)


def recall(connection: Connection, rollout: Rollout, actor: str, now: datetime, cause: str) -> Rollout:
    audit.record(connection, now, rollout.corridor, actor, "rollback_requested", cause, rollout.plan_id)
    return rollouts.change(connection, rollout.id, recalled_by=actor, cause=cause or rollout.cause)
