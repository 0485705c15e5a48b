"""The journal's tables and its hash chain."""

import hashlib
import json
from typing import NamedTuple

from alerting.runtime.database import Migrations

MIGRATIONS: Migrations = (
    (
        """CREATE TABLE entries (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            time_us INTEGER NOT NULL,
            type TEXT NOT NULL,
            actor TEXT,
            cell TEXT,
            alarm TEXT,
            data TEXT NOT NULL,
            hash TEXT NOT NULL
        )""",
        "CREATE INDEX entries_by_type ON entries (type, time_us)",
        "CREATE INDEX entries_by_cell ON entries (cell) WHERE cell IS NOT NULL",
        "CREATE INDEX entries_by_alarm ON entries (alarm) WHERE alarm IS NOT NULL",
        """CREATE TRIGGER entries_never_change BEFORE UPDATE ON entries
            BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END""",
        """CREATE TRIGGER entries_never_go BEFORE DELETE ON entries
            BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END""",
        "CREATE TABLE state (kind TEXT, key TEXT, value TEXT NOT NULL, PRIMARY KEY (kind, key)) WITHOUT ROWID",
    ),
)

COLUMNS = "number, time_us, type, actor, cell, alarm, data, hash"


class Row(NamedTuple):
    time_us: int
    type: str
    actor: str | None
    cell: str | None
    alarm: str | None
    data: str


class Head(NamedTuple):
    """The newest entry. Kept somewhere else, it vouches for every entry up to it."""

    number: int = 0
    hash: str = "0" * 64

    def __str__(self) -> str:
        return f"{self.number}:{self.hash}"

    def after(self, row: Row) -> "Head":
        text = json.dumps([self.hash, self.number + 1, *row], separators=(",", ":"), default=repr)
        return Head(self.number + 1, hashlib.sha256(text.encode()).hexdigest())
