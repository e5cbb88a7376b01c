"""What each controller is known to run, from reading it or from writing it."""

from sqlite3 import Connection

from edge_sync.domain.timing import Timing
from edge_sync.store.rows import insert

Timings = dict[str, Timing | None]
"""One period's timing by controller id. None is free."""


def known(connection: Connection, corridor: str, period: str) -> Timings:
    query = "SELECT controller, timing FROM timings WHERE corridor = ? AND period = ?"
    return {
        controller: Timing.model_validate_json(timing) if timing else None
        for controller, timing in connection.execute(query, (corridor, period))
    }


def put(connection: Connection, corridor: str, period: str, timings: Timings) -> None:
    for controller, timing in timings.items():
        row = {"corridor": corridor, "period": period, "controller": controller}
        insert(connection, "timings", {**row, "timing": timing and timing.model_dump_json()}, replace=True)
