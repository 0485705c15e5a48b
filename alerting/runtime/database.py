"""Opens an SQLite file and brings it up to the newest version of its layout."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from schemas.errors import InputError

log = logging.getLogger(__name__)

Migrations = Sequence[Sequence[str]]
"""The statements that lead from each version to the next. A released one never changes: add another."""

STORAGE_ERRORS = (sqlite3.Error, OSError)
_SIDE_FILES = ("-wal", "-shm", "-journal")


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
        ahead = path.with_name(f"{path.name}-wal")
        if ahead.exists() and ahead.stat().st_size:  # the main file alone would be out of date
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


def is_damage(error: Exception) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))


def copy_database(source: sqlite3.Connection, path: Path) -> None:
    """Of one moment, though others write. The copy is a single private file, which appears whole or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    partial.unlink(missing_ok=True)
    os.close(os.open(partial, os.O_CREAT, 0o600))
    with closing(sqlite3.connect(partial)) as copy:
        source.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")
    partial.replace(path)


def set_aside(path: Path) -> Path:
    """Rename a database that must give way, with the files that belong to it."""
    kept = path.with_name(f"{path.name}.set-aside-{time.time_ns() // 10**6}")
    for suffix in (*_SIDE_FILES, ""):
        if (file := Path(f"{path}{suffix}")).exists():
            file.rename(f"{kept}{suffix}")
    return kept


class KeptFile:
    """A lasting connection. SQLite would go on writing to a deleted file without a word; this puts it back."""

    _putting_back = threading.Lock()

    def __init__(self, path: Path, migrations: Migrations, wal: bool = False) -> None:
        self.path, self._migrations, self._wal = path, migrations, wal
        self._connection: sqlite3.Connection | None = None
        self._inode: int | None = None

    def has_moved(self) -> bool:
        return self._inode is not None and self._inode != self._inode_now()

    def connect(self) -> sqlite3.Connection:
        """The same connection for as long as it is the same file. Raises as `open_database` does."""
        if self._connection is not None and self.has_moved():
            with self._putting_back:
                if not self.path.exists():
                    self._put_back(self._connection)
            self.close()
        if self._connection is None:
            connection = open_database(self.path, self._migrations)
            try:
                if self._wal:  # a long report must not hold up a write
                    connection.execute("PRAGMA journal_mode = WAL")
            except sqlite3.Error:
                connection.close()
                raise
            self._connection, self._inode = connection, self._inode_now()
        return self._connection

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
            self._connection = None

    def start_afresh(self) -> Path:
        """Set the file aside, and return its new name. Others that have it open move to the empty one."""
        with self._putting_back:
            kept = set_aside(self.path)
            self.close()
            open_database(self.path, self._migrations).close()
        return kept

    def _inode_now(self) -> int | None:
        try:
            return self.path.stat().st_ino
        except FileNotFoundError:
            return None

    def _put_back(self, connection: sqlite3.Connection) -> None:
        log.error("%s was removed while in use; putting it back", self.path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for suffix in _SIDE_FILES:  # they belong to the removed file, and stay open until it is closed
            Path(f"{self.path}{suffix}").unlink(missing_ok=True)
        try:
            copy_database(connection, self.path)
        except sqlite3.Error as error:
            if not is_damage(error):
                raise
