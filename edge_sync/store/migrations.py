"""The database's format. The files `schema/N_area.sql` together turn format N - 1 into format N."""

import sqlite3
import time
from collections.abc import Iterator
from pathlib import Path

from edge_sync.domain.errors import InputError

SCHEMA = Path(__file__).with_name("schema")
APPLICATION_ID = int.from_bytes(b"EdSy")


def migrate(connection: sqlite3.Connection, path: Path, schema: Path = SCHEMA) -> None:
    """Bring a database up to date in one transaction. One that is not ours to change is refused."""
    scripts = _scripts(schema)
    newest = scripts[-1][0]
    if stored_format(connection, path, schema) == newest:
        return
    _prepare_file(connection)
    connection.execute("BEGIN IMMEDIATE")
    # Asked again under the lock, as another process may have been quicker.
    found = stored_format(connection, path, schema)
    for number, script in scripts:
        if number > found:
            for statement in _statements(script.read_text(encoding="utf-8")):
                connection.execute(statement)
    connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    connection.execute(f"PRAGMA user_version = {newest}")
    connection.commit()


def stored_format(connection: sqlite3.Connection, path: Path, schema: Path = SCHEMA) -> int:
    """The format of a database that this release can open: 0 for an empty one."""
    application, found, tables = connection.execute(
        "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master)"
        " FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    newest = _scripts(schema)[-1][0]
    if application != APPLICATION_ID and (application or found or tables):
        raise InputError(
            f"{path}: this is not an edge-sync database, and has been left as it is. "
            "Move it away, or choose another folder with --state."
        )
    if found > newest:
        raise InputError(
            f"{path}: a newer release wrote this database (format {found}; this release reads up to "
            f"{newest}), and it has been left as it is. Upgrade edge-sync, or run "
            "`edge-sync restore BACKUP` with a backup from before the upgrade."
        )
    return int(found)


def _prepare_file(connection: sqlite3.Connection) -> None:
    # SQLite does not wait for the lock that a change of journal mode needs.
    for attempts_left in reversed(range(100)):
        try:
            connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or not attempts_left:
                raise
            time.sleep(0.05)


def _scripts(schema: Path) -> list[tuple[int, Path]]:
    return sorted((int(script.name.partition("_")[0]), script) for script in schema.glob("*.sql"))


def _statements(script: str) -> Iterator[str]:
    # `executescript` would commit first, and so could leave a migration half done.
    statement = ""
    for line in script.splitlines(keepends=True):
        statement += line
        if sqlite3.complete_statement(statement):
            yield statement
            statement = ""
