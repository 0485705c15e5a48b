"""Opens an SQLite file and brings it up to the newest version of its layout."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from schemas.errors import InputError

Migrations = Sequence[Sequence[str]]
"""The statements that lead from each version to the next. A released one never changes: add another."""

STORAGE_ERRORS = (sqlite3.Error, OSError)


def open_database(path: Path, migrations: Migrations) -> sqlite3.Connection:
    """Raises one of STORAGE_ERRORS, or InputError for the file of a later release."""
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        os.close(os.open(path, os.O_CREAT, 0o600))
    connection = sqlite3.connect(path, timeout=3, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA synchronous = FULL")
        if version_of(connection, path, migrations) < len(migrations):
            with transaction(connection):  # the version is read again, since another process may be first
                for step in migrations[version_of(connection, path, migrations) :]:
                    for statement in step:
                        connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {len(migrations)}")
    except BaseException:
        connection.close()
        raise
    return connection


def open_to_read(path: Path) -> sqlite3.Connection:
    """Works on a full disk and on read-only media too. Raises sqlite3.Error."""
    address = f"{path.absolute().as_uri()}?mode=ro"
    connection = sqlite3.connect(address, uri=True, timeout=3)
    try:
        connection.execute("SELECT 1 FROM sqlite_master").fetchall()
    except sqlite3.Error:
        connection.close()
        log = path.with_name(f"{path.name}-wal")
        if log.exists() and log.stat().st_size:  # the main file alone would be out of date
            raise
        return sqlite3.connect(f"{address}&immutable=1", uri=True)
    return connection


def version_of(connection: sqlite3.Connection, path: Path, migrations: Migrations) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(migrations):
        raise InputError(f"{path} has version {version}, from a later release of cellwatch. Run that release")
    return version


@contextmanager
def transaction(connection: sqlite3.Connection) -> Iterator[None]:
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        yield
