"""Python values to table rows. Table and column names come from our own code, never from input."""

from collections.abc import Mapping
from datetime import UTC, datetime
from sqlite3 import Connection


def stamp(instant: datetime) -> str:
    return instant.astimezone(UTC).isoformat(timespec="microseconds")


def insert(connection: Connection, table: str, row: Mapping[str, object], *, replace: bool = False) -> int:
    """Add a row, and return its id where the table has one."""
    verb = "INSERT OR REPLACE" if replace else "INSERT"
    statement = f"{verb} INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
    return connection.execute(statement, _values(row)).lastrowid or 0


def update(connection: Connection, table: str, row_id: int, columns: Mapping[str, object]) -> None:
    assignments = ", ".join(f"{column} = ?" for column in columns)
    connection.execute(f"UPDATE {table} SET {assignments} WHERE id = ?", [*_values(columns), row_id])


def _values(row: Mapping[str, object]) -> list[object]:
    return [stamp(value) if isinstance(value, datetime) else value for value in row.values()]
