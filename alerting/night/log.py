"""Keeps every cell's minutes in one SQLite file."""

import logging
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from alerting.night.minute import MINUTE_US, Minute
from alerting.night.summary import Check, Report, summarise
from alerting.runtime.database import (
    STORAGE_ERRORS,
    Migrations,
    open_database,
    open_to_read,
    transaction,
    version_of,
)
from schemas.errors import InputError
from schemas.records import Counter

log = logging.getLogger(__name__)

FILE_NAME = "night.sqlite"
LONGEST_SPAN_US = 7 * 24 * 60 * MINUTE_US
_SAVE_EVERY_S = 10
_MOST_UNSAVED = 100_000  # minutes held while the disk refuses them: about 50 MB
_COLUMNS = "minute, seconds, breathing_sum, breathing_count, heart_sum, heart_count, alarms"
# In order of time, so that a save touches few pages and the old end is cheap to cut.
_MIGRATIONS: Migrations = (
    (
        """CREATE TABLE minutes (
            minute INTEGER, cell TEXT, seconds TEXT, breathing_sum REAL, breathing_count INTEGER,
            heart_sum REAL, heart_count INTEGER, alarms TEXT, PRIMARY KEY (minute, cell)
        ) WITHOUT ROWID""",
    ),
)


class NightLog:
    """Use it from one thread at a time. A report is never worth an alarm, so no trouble with the file is raised."""

    def __init__(self, data_dir: Path, keep_days: float = 14, clock: Callable[[], float] = time.time) -> None:
        self._path, self._keep_min, self._clock = data_dir / FILE_NAME, keep_days * 1440, clock
        self._connection: sqlite3.Connection | None = None
        self._open: dict[tuple[int, str], Minute] = {}
        self._saved_s, self._failing = clock(), False

    def observe(self, counter: Counter) -> None:
        """Tallies in memory, and saves every ten seconds. Repeats and late counters are fine."""
        key = (counter.time_us // MINUTE_US, counter.cell)
        minute = self._open.get(key)
        if minute is None and len(self._open) < _MOST_UNSAVED:
            minute = self._open[key] = self._stored(key) or Minute(key[0])
        if minute is not None:
            minute.add(counter)
        if abs(self._clock() - self._saved_s) >= _SAVE_EVERY_S:
            self._save()

    def close(self) -> None:
        self._save()
        if self._connection:
            self._connection.close()
            self._connection = None

    def _stored(self, key: tuple[int, str]) -> Minute | None:
        try:
            query = f"SELECT {_COLUMNS} FROM minutes WHERE minute = ? AND cell = ?"
            row = None if self._failing else self._connect().execute(query, key).fetchone()
        except (*STORAGE_ERRORS, InputError) as error:
            self._fail(error)
            return None
        return _minute(row) if row else None

    def _save(self) -> None:
        self._saved_s = self._clock()
        rows = [
            (
                cell,
                m.number,
                m.seconds.decode(),
                m.breathing_sum,
                m.breathing_count,
                m.heart_sum,
                m.heart_count,
                " ".join(sorted(m.alarms)),
            )
            for (_, cell), m in self._open.items()
        ]
        try:
            with transaction(connection := self._connect()):
                connection.executemany(
                    f"REPLACE INTO minutes (cell, {_COLUMNS}) VALUES (?,?,?,?,?,?,?,?)", rows
                )
                # A little at a time: after a long stop, or a clock set far ahead, all at once would stall the caller.
                connection.execute(
                    "DELETE FROM minutes WHERE minute = (SELECT min(minute) FROM minutes) AND minute < ?",
                    [self._saved_s / 60 - self._keep_min],
                )
        except (*STORAGE_ERRORS, InputError) as error:
            self._fail(error)
        else:
            self._open, self._failing = {}, False

    def _connect(self) -> sqlite3.Connection:
        if self._connection is None:
            self._connection = open_database(self._path, _MIGRATIONS)
            self._connection.executescript(
                "PRAGMA busy_timeout = 200; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
            )
        return self._connection

    def _fail(self, error: Exception) -> None:
        if not self._failing:
            log.error(
                "the night log %s cannot be written, and is held in memory meanwhile: %s", self._path, error
            )
        self._failing = True


def night_report(
    data_dir: Path,
    cell: str,
    start_us: int,
    end_us: int,
    sees_bed: bool | None = None,
    checks: Sequence[Check] = (),
) -> Report:
    """Plain JSON for the whole minutes that the span touches. Any thread or process may ask.

    `sees_bed` says whether the cell has a sensor that can tell an empty bed; left out, it has if one did so in
    the span. Raises InputError for a span or a file that cannot be used.
    """
    if not 0 < end_us - start_us <= LONGEST_SPAN_US or not 0 <= start_us < 2**57:
        raise InputError("a night report must end after it starts, span at most 7 days, and lie after 1970")
    first, end = start_us // MINUTE_US, -(-end_us // MINUTE_US)
    minutes = [minute for _, minute in read_minutes(data_dir, range(first, end), cell)]
    return summarise(cell, first, end, minutes, sees_bed, checks)


def read_minutes(data_dir: Path, numbers: range, cell: str | None = None) -> Iterator[tuple[str, Minute]]:
    """Of one cell or of all, in order of time. Raises InputError for a file that cannot be used."""
    path = data_dir / FILE_NAME
    query = f"SELECT cell, {_COLUMNS} FROM minutes WHERE minute = :number{'' if cell is None else ' AND cell = :cell'}"
    try:
        if path.exists():
            with closing(open_to_read(path)) as connection:
                for number in numbers if version_of(connection, path, _MIGRATIONS) else ():
                    for row in connection.execute(query, {"number": number, "cell": cell}).fetchall():
                        yield row[0], _minute(row[1:])
    except STORAGE_ERRORS as error:
        raise InputError(f"{path}: cannot be read: {error}") from None


def _minute(row: tuple[Any, ...]) -> Minute:
    number, seconds, breathing_sum, breathing_count, heart_sum, heart_count, alarms = row
    letters = bytearray(seconds, "ascii")
    return Minute(
        number, letters, breathing_sum, breathing_count, heart_sum, heart_count, set(alarms.split())
    )
