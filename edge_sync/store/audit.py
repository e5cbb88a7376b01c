"""The audit trail. An entry is written in the same transaction as the change it tells of."""

from datetime import datetime
from sqlite3 import Connection

from edge_sync.domain.frozen import Frozen
from edge_sync.store.rows import insert

DAEMON = "(daemon)"
"""The actor of whatever edge-sync does by itself."""


class AuditEntry(Frozen):
    id: int
    at: datetime
    corridor: str
    actor: str
    action: str
    plan_id: int | None
    detail: str


def record(
    connection: Connection,
    now: datetime,
    corridor: str,
    actor: str,
    action: str,
    detail: str = "",
    plan_id: int | None = None,
) -> None:
    row = {"at": now, "corridor": corridor, "actor": actor, "action": action}
    insert(connection, "audit", row | {"plan_id": plan_id, "detail": detail})


def entries(connection: Connection, corridor: str, limit: int) -> tuple[AuditEntry, ...]:
    """Newest first."""
    query = "SELECT * FROM audit WHERE corridor = ? ORDER BY id DESC LIMIT ?"
    return tuple(AuditEntry(**row) for row in connection.execute(query, (corridor, limit)))
