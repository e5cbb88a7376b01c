"""Corridors that are held, and the differences in the field that can hold one."""

from collections.abc import Iterable
from datetime import datetime
from sqlite3 import Connection

from edge_sync.domain.frozen import Frozen
from edge_sync.store import audit
from edge_sync.store.rows import insert


class Hold(Frozen):
    since: datetime
    actor: str
    reason: str


class Difference(Frozen):
    """A controller does not run what it should in one period. `text` lists every value that differs."""

    period: str
    controller: str
    text: str
    adoptable: bool = True
    """Whether what it runs could serve as the running plan."""
    accepted: bool = False
    """A person has seen this and resumed the corridor."""


def current(connection: Connection, corridor: str) -> Hold | None:
    row = connection.execute(
        "SELECT since, actor, reason FROM holds WHERE corridor = ?", (corridor,)
    ).fetchone()
    return Hold(**row) if row else None


def place(connection: Connection, corridor: str, actor: str, now: datetime, reason: str) -> None:
    """Hold a corridor. An earlier hold stays as it is, but the new reason is audited."""
    if current(connection, corridor) is None:
        insert(connection, "holds", {"corridor": corridor, "since": now, "actor": actor, "reason": reason})
    audit.record(connection, now, corridor, actor, "held", reason)


def lift(connection: Connection, corridor: str) -> None:
    connection.execute("DELETE FROM holds WHERE corridor = ?", (corridor,))


def differences(connection: Connection, corridor: str) -> tuple[Difference, ...]:
    query = f"SELECT {', '.join(Difference.model_fields)} FROM differences WHERE corridor = ?"
    return tuple(Difference(**row) for row in connection.execute(query, (corridor,)))


def replace_differences(connection: Connection, corridor: str, found: Iterable[Difference]) -> None:
    connection.execute("DELETE FROM differences WHERE corridor = ?", (corridor,))
    for difference in found:
        insert(connection, "differences", {"corridor": corridor, **difference.model_dump()})
