"""Copying the database while it is in use, and putting a copy back. Neither overwrites a file."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from edge_sync.domain.errors import InputError
from edge_sync.store.database import FILE_NAME, Database
from edge_sync.store.migrations import stored_format


def back_up(database: Database, target: Path) -> None:
    """One consistent copy, in a single file that appears only once it is whole and has been checked."""
    if target.exists():
        raise InputError(f"{target}: already exists. Choose another name for the backup.")
    database.verify()
    with _scratch_file(target) as scratch:
        with database.connection() as connection:
            connection.execute("VACUUM INTO ?", (str(scratch),))
        _move_into_place(scratch, target)


def restore(
    source: Path, state: Path, now: datetime, amend: Callable[[sqlite3.Connection], None]
) -> Path | None:
    """Make a backup the state folder's database. Returns where the one that was there has been put.

    The copy is amended before it takes that place, so a crash cannot leave it there unamended.
    """
    target = state / FILE_NAME
    with _scratch_file(target) as scratch:
        _copy_checked(source, scratch)
        with Database.open(scratch.parent) as database, database.writing() as connection:
            amend(connection)
        aside = _set_aside(target, now)
        _move_into_place(scratch, target)
    return aside


def _copy_checked(source: Path, target: Path) -> None:
    if not source.is_file():
        raise InputError(f"{source}: no such file. Name a file that `edge-sync backup` wrote.")
    try:
        with closing(sqlite3.connect(f"{source.resolve().as_uri()}?mode=ro", uri=True)) as original:
            if stored_format(original, source) == 0:
                raise InputError(f"{source}: is empty. Name a file that `edge-sync backup` wrote.")
            (finding,) = original.execute("PRAGMA integrity_check(1)").fetchone()
            if finding != "ok":
                raise sqlite3.DatabaseError(finding.splitlines()[-1])
            with closing(sqlite3.connect(target)) as copy:
                original.backup(copy)
                copy.execute("PRAGMA journal_mode = WAL")
    except sqlite3.DatabaseError as error:
        raise InputError(f"{source}: cannot be restored ({error}). Nothing was changed.") from error


def _set_aside(path: Path, now: datetime) -> Path | None:
    """The write-ahead log goes with its database. Left behind, it would be replayed into the backup."""
    names = (path.with_name(f"before-restore-{now:%Y%m%dT%H%M%S}-{n}.db") for n in range(1, 1000))
    aside, existed = next(name for name in names if not name.exists()), path.exists()
    for suffix in ("-wal", "-shm", ""):
        if (part := path.with_name(path.name + suffix)).exists():
            part.rename(aside.with_name(aside.name + suffix))
    return aside if existed else None


@contextmanager
def _scratch_file(target: Path) -> Iterator[Path]:
    try:
        with TemporaryDirectory(prefix=".edge-sync-", dir=target.parent.resolve()) as folder:
            yield Path(folder, FILE_NAME)
    except OSError as error:
        raise InputError(f"{target}: cannot be written ({error.strerror}). Check its folder.") from error


def _move_into_place(scratch: Path, target: Path) -> None:
    # It holds the hashes of the console's tokens.
    scratch.chmod(0o640)
    with scratch.open("rb") as file:
        os.fsync(file.fileno())
    scratch.rename(target)
