"""Finding a daemon's database, and a plan in it."""

from pathlib import Path
from typing import TYPE_CHECKING

from edge_sync.domain.errors import InputError

if TYPE_CHECKING:
    from edge_sync.domain.corridor import Corridor
    from edge_sync.store.database import Database
    from edge_sync.store.plans import PlanDetail, PlanRecord


def existing_database(state: Path) -> "Database":
    from edge_sync.store.database import Database

    database = Database.existing(state)
    if database is None:
        raise InputError(f"{state}: there is no database here. Name the daemon's folder with --state.")
    return database


def corridor_of(record: "PlanRecord", corridors: list["Corridor"]) -> "Corridor":
    for corridor in corridors:
        if corridor.name == record.corridor:
            return corridor
    raise InputError(f"plan {record.id} is for {record.corridor!r}. Give that corridor's file.")


def stored_plan(
    corridors: list["Corridor"], plan_id: int, state: Path
) -> tuple["Corridor", "PlanRecord", "PlanDetail"]:
    from edge_sync.service.history import plan_of

    with existing_database(state) as database:
        record, detail = plan_of(database, plan_id)
    return corridor_of(record, corridors), record, detail
