"""The refreshes that have been made. What is due next follows from them."""

from datetime import datetime
from sqlite3 import Connection
from typing import Literal

from edge_sync.domain.frozen import Frozen
from edge_sync.store.rows import insert

Outcome = Literal["solved", "steady", "thin", "failed"]


class Refresh(Frozen):
    """One look at a period's demand. `steady` means that nothing called for a solve."""

    corridor: str
    period: str
    at: datetime
    window_start: datetime | None
    """The occurrence of the period that it was for, if one was near."""
    basis: str
    """A digest of the configuration and the running plan."""
    outcome: Outcome
    detail: str = ""
    coverage: float | None = None
    plan_id: int | None = None


def add(connection: Connection, refresh: Refresh) -> None:
    insert(connection, "refreshes", refresh.model_dump())


def of_period(connection: Connection, corridor: str, period: str, limit: int) -> tuple[Refresh, ...]:
    """Newest first."""
    columns = ", ".join(Refresh.model_fields)
    query = f"SELECT {columns} FROM refreshes WHERE corridor = ? AND period = ? ORDER BY id DESC LIMIT ?"
    return tuple(Refresh(**row) for row in connection.execute(query, (corridor, period, limit)))


def newest(connection: Connection, corridor: str, period: str) -> Refresh | None:
    return next(iter(of_period(connection, corridor, period, 1)), None)
