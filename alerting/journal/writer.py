"""Writes the journal.

`record`, `put` and `drop` only note a change in memory, so they never block or fail: an alert goes out
whatever the disk does. `sync` puts all that was noted on the disk in one transaction, and whoever promises
durability (an answer to staff, a commit to Kafka) waits for it first.
"""

import asyncio
import json
import logging
import sqlite3
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeVar

from alerting.errors import Unavailable
from alerting.journal.layout import COLUMNS, MIGRATIONS, Head, Row
from alerting.runtime.clock import Clock
from alerting.runtime.database import (
    STORAGE_ERRORS,
    KeptFile,
    open_database,
    open_to_read,
    transaction,
    version_of,
)

log = logging.getLogger(__name__)

_MOST_UNWRITTEN = 200_000  # entries, about 100 MB: running out of memory would stop the alerts too
_HUNG_S = 10

T = TypeVar("T")
_Changes = dict[tuple[str, str], str | None]


class Journal:
    """Use it from one thread. Several processes may write the same file."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self.path, self._clock = path, clock
        self.head = Head()
        self.replicated: Callable[[float], Awaitable[None]] | None = None
        """With a standby: waits until the others have what was written by a `time.monotonic()`."""
        self._rows: list[Row] = []
        self._changes: _Changes = {}
        self._lost = 0
        self._saved: dict[str, dict[str, str]] | None = None
        self._thread = ThreadPoolExecutor(1, "journal")
        self._writing: Future[None] | None = None
        # These belong to the thread.
        self._file = KeptFile(path, MIGRATIONS, wal=True)
        self._state: _Changes = {}  # all that is put, for a file that takes the place of ours
        self._written_s = 0.0
        self._unwritten_rows: list[Row] = []
        self._unwritten_changes: _Changes = {}
        self._failure: str | None = None
        self._busy_since_s: float | None = None

    def record(
        self,
        type: str,
        *,
        actor: str | None = None,
        cell: str | None = None,
        alarm: str | None = None,
        **data: object,
    ) -> None:
        """Append an entry. A type reads `noun.verb`; `data` is anything that JSON can hold."""
        if len(self._rows) + len(self._unwritten_rows) >= _MOST_UNWRITTEN:
            self._lost += 1
            return
        if lost := self._lost:
            self._lost = 0
            self._rows.append(
                Row(self._clock.now_us(), "journal.gap", None, None, None, json.dumps({"lost": lost}))
            )
        self._rows.append(Row(self._clock.now_us(), type, actor, cell or None, alarm, json.dumps(data)))

    def put(self, kind: str, key: str, value: object) -> None:
        self._changes[kind, key] = json.dumps(value)

    def drop(self, kind: str, key: str) -> None:
        self._changes[kind, key] = None

    def restore(self, kind: str, build: Callable[[Any], T]) -> dict[str, T]:
        """What earlier runs `put`, each through `build`. Each kind is handed out once."""
        if self._saved is None:
            self._saved = self._load()
        built = {}
        for key, text in self._saved.pop(kind, {}).items():
            try:
                built[key] = build(json.loads(text))
            except (ValueError, KeyError, TypeError):  # one damaged row must not keep the role from starting
                log.exception("%s: the saved %s %s cannot be read", self.path, kind, key)
        return built

    def trouble(self) -> str | None:
        since_s = self._busy_since_s
        if since_s is not None and self._clock.steady_s() - since_s > _HUNG_S:
            return "the disk does not answer"
        return self._failure

    async def sync(self, timeout_s: float = 5) -> None:
        """Raises Unavailable; what was noted is then kept for the next call."""
        try:
            async with asyncio.timeout(timeout_s):  # in Python 3.11 wait_for can swallow a cancellation
                await asyncio.shield(self._awaitable(self._start()))
                if self.replicated:
                    await self.replicated(self._written_s)
        except TimeoutError:
            raise Unavailable("the disk does not answer") from None

    def write(self) -> None:
        """`sync` for callers with no event loop."""
        self._start().result()

    def close(self) -> None:
        with suppress(Unavailable, TimeoutError):
            self._start().result(3)
        self._thread.submit(self._file.close)
        self._thread.shutdown(wait=self._busy_since_s is None)

    @staticmethod
    def _awaitable(future: Future[None]) -> asyncio.Future[None]:
        waiting = asyncio.wrap_future(future)
        waiting.add_done_callback(lambda done: done.cancelled() or done.exception())  # `trouble` reports it
        return waiting

    def _start(self) -> Future[None]:
        if self._rows or self._changes or self._writing is None or self._writing.done():
            self._writing = self._thread.submit(self._write, self._rows, self._changes)
            self._rows, self._changes = [], {}
        return self._writing

    def _write(self, rows: list[Row], changes: _Changes) -> None:
        self._unwritten_rows += rows
        self._unwritten_changes |= changes
        self._busy_since_s = self._clock.steady_s()
        try:
            if self._file.has_moved():
                self._note_the_move()
            if self._unwritten_rows or self._unwritten_changes or self._failure or not self._written_s:
                self._commit(self._file.connect())
        except STORAGE_ERRORS as error:
            if self._failure is None:
                log.error("%s cannot be written: %s. Alerts still go out", self.path, error)
            self._failure = str(error)
            with suppress(OSError):
                if not self._file.has_moved():  # else the connection is all that is left of it
                    self._file.close()
            raise Unavailable(self._failure) from None
        finally:
            self._busy_since_s = None
        self._unwritten_rows, self._unwritten_changes, self._failure = [], {}, None

    def _note_the_move(self) -> None:
        self._unwritten_changes = self._state | self._unwritten_changes
        self._file.connect()
        data = json.dumps({"head": str(self.head)})
        self._unwritten_rows.append(Row(self._clock.now_us(), "journal.reopened", None, None, None, data))

    def _commit(self, connection: sqlite3.Connection) -> None:
        with transaction(connection):
            newest = connection.execute("SELECT hash FROM entries ORDER BY number DESC LIMIT 1").fetchone()
            # Numbering from the highest ever given out keeps a cut-off tail visible as a gap.
            given = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'entries'").fetchone()
            head = Head(given[0] if given else 0, newest[0] if newest else Head().hash)
            for row in self._unwritten_rows:
                head = head.after(row)
                connection.execute(
                    f"INSERT INTO entries ({COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    (head.number, *row, head.hash),
                )
            for (kind, key), value in self._unwritten_changes.items():
                if value is None:
                    connection.execute("DELETE FROM state WHERE kind = ? AND key = ?", (kind, key))
                else:
                    connection.execute("INSERT OR REPLACE INTO state VALUES (?, ?, ?)", (kind, key, value))
        self.head, self._written_s = head, time.monotonic()
        for place, value in self._unwritten_changes.items():
            self._state[place] = value
            if value is None:
                del self._state[place]

    def _load(self) -> dict[str, dict[str, str]]:
        saved: dict[str, dict[str, str]] = defaultdict(dict)
        if not self.path.exists():
            return saved
        with suppress(*STORAGE_ERRORS):  # migrates; a full disk only puts that off
            open_database(self.path, MIGRATIONS).close()
        try:
            with closing(open_to_read(self.path)) as connection:
                if version_of(connection, self.path, MIGRATIONS):
                    for kind, key, value in connection.execute("SELECT kind, key, value FROM state"):
                        saved[kind][key] = self._state[kind, key] = value
        except STORAGE_ERRORS as error:  # watching afresh beats not watching
            log.error("%s cannot be read: %s. Alarms that were open may be missing", self.path, error)
        return saved
