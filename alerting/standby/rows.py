"""Notes which rows of an SQLite file change, whichever process changes them, and writes rows from other hosts.

It knows no table by name but the journal's entries, which `chain.py` looks after. `standby_rows` holds every row
as the log has it, and `standby_changed` the keys at which this file is ahead of the log.
"""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alerting.runtime.database import transaction

Row = dict[str, Any]
"""By column. A blob is `{"hex": ...}`, so that a row is JSON."""

PREFIX = "standby_"
_TABLES = (
    "CREATE TABLE IF NOT EXISTS standby_rows (tbl TEXT, key TEXT, row TEXT, PRIMARY KEY (tbl, key)) WITHOUT ROWID",
    """CREATE TABLE IF NOT EXISTS standby_changed (
        serial INTEGER PRIMARY KEY AUTOINCREMENT, tbl TEXT, key TEXT, offered INTEGER DEFAULT 0
    )""",
    "CREATE INDEX IF NOT EXISTS standby_changed_by_key ON standby_changed (tbl, key)",
)


@dataclass(frozen=True)
class Table:
    name: str
    columns: list[str]
    primary_key: list[str]

    def key_sql(self, of: str) -> str:
        """The key as SQL literals, which hold any type exactly."""
        return "json_array(" + ", ".join(f'quote({of}."{column}")' for column in self.primary_key) + ")"

    @property
    def where(self) -> str:
        return " AND ".join(f'"{column}" = ?' for column in self.primary_key)


def _literal(text: str) -> object:
    if text.startswith("'"):
        return text[1:-1].replace("''", "'")
    if text.startswith("X'"):
        return bytes.fromhex(text[2:-1])
    return None if text == "NULL" else json.loads(text)


def _key_values(key: str) -> list[object]:
    return [_literal(text) for text in json.loads(key)]


def _tables(db: sqlite3.Connection) -> Iterator[Table]:
    for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall():
        if name != "entries" and not name.startswith((PREFIX, "sqlite_")):
            found = db.execute("SELECT name, pk FROM pragma_table_info(?)", (name,)).fetchall()
            columns, key = [column for column, _ in found], [column for column, pk in found if pk]
            yield Table(name, columns if key else ["rowid", *columns], key or ["rowid"])


def stop_tracking(db: sqlite3.Connection) -> None:
    """Leaves the file as a site with one host has it."""
    for sort in ("trigger", "table"):
        query = "SELECT name FROM sqlite_master WHERE type = ? AND name GLOB ?"
        for (name,) in db.execute(query, (sort, f"{PREFIX}*")).fetchall():
            db.execute(f'DROP {sort} "{name}"')


def leave_standby(*files: Path) -> None:
    """Without a standby nothing would ever clear the noted changes."""
    for file in filter(Path.exists, files):
        with suppress(sqlite3.Error), closing(sqlite3.connect(file, isolation_level=None)) as db:
            if db.execute("SELECT 1 FROM sqlite_master WHERE name GLOB ?", (f"{PREFIX}*",)).fetchall():
                with transaction(db):
                    stop_tracking(db)


class Rows:
    """Make and use it inside transactions."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db, self._tables = db, {table.name: table for table in _tables(db)}
        for statement in _TABLES:
            db.execute(statement)
        for table in self._tables.values():
            self._track(table)

    def changed(self, most: int) -> list[tuple[int, str, str, bool]]:
        """The oldest changes: serial, table, key, and whether the row is only offered."""
        query = "SELECT serial, tbl, key, offered FROM standby_changed ORDER BY serial LIMIT ?"
        return self._db.execute(query, (most,)).fetchall()

    def read(self, name: str, key: str) -> Row | None:
        if (table := self._tables.get(name)) is None:
            return None
        columns = ", ".join(f'"{column}"' for column in table.columns)
        found = self._db.execute(f'SELECT {columns} FROM "{name}" WHERE {table.where}', _key_values(key))
        for values in found.fetchall():
            plain = [{"hex": value.hex()} if isinstance(value, bytes) else value for value in values]
            return dict(zip(table.columns, plain, strict=True))
        return None

    def agreed(self, name: str, key: str) -> Row | None:
        found = self._db.execute("SELECT row FROM standby_rows WHERE tbl = ? AND key = ?", (name, key))
        return next((json.loads(text) for (text,) in found.fetchall()), None)

    def agree(self, name: str, key: str, row: Row | None) -> None:
        if row is None:
            self._db.execute("DELETE FROM standby_rows WHERE tbl = ? AND key = ?", (name, key))
        else:
            self._db.execute("REPLACE INTO standby_rows VALUES (?, ?, ?)", (name, key, json.dumps(row)))

    def settle(self, name: str, key: str, serial: float = 0) -> None:
        """Forget this file's changes to the row up to `serial`. If none is left, make it as the log has it."""
        here = "FROM standby_changed WHERE tbl = ? AND key = ?"
        self._db.execute(f"DELETE {here} AND serial <= ?", (name, key, serial))
        if name in self._tables and not self._db.execute(f"SELECT 1 {here}", (name, key)).fetchall():
            self._write(self._tables[name], key, self.agreed(name, key))
            self._db.execute(f"DELETE {here}", (name, key))  # the triggers have noted our own write

    def undo(self, name: str) -> None:
        """Give up this file's changes to a table."""
        for (key,) in self._db.execute("SELECT key FROM standby_changed WHERE tbl = ?", (name,)).fetchall():
            self.settle(name, key, float("inf"))

    def forget_the_log(self, insist: bool) -> None:
        """Every row is sent again: over what the log has if `insist`, else only where it has nothing."""
        self._db.execute("DELETE FROM standby_rows")
        for table in self._tables.values():
            self._note_unknown(table, offered=not insist)

    def _write(self, table: Table, key: str, row: Row | None) -> None:
        present = self.read(table.name, key)
        if row is None:
            self._db.execute(f'DELETE FROM "{table.name}" WHERE {table.where}', _key_values(key))
            return
        # Another release may have more columns, or fewer.
        row = (present or {}) | {column: value for column, value in row.items() if column in table.columns}
        if row != present:
            columns, marks = ", ".join(f'"{column}"' for column in row), ", ".join("?" * len(row))
            values = [bytes.fromhex(v["hex"]) if isinstance(v, dict) else v for v in row.values()]
            self._db.execute(f'REPLACE INTO "{table.name}" ({columns}) VALUES ({marks})', values)

    def _track(self, table: Table) -> None:
        """The triggers are named after the columns, so that a migration is noticed."""
        name, known = table.name, "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        events = {"INSERT": ["NEW"], "DELETE": ["OLD"], "UPDATE": ["OLD", "NEW"]}
        wanted = {f"{PREFIX}{event} {name}({' '.join(table.columns)})": event for event in events}
        present = {found for (found,) in self._db.execute(known, (name,)) if found.startswith(PREFIX)}
        if present == wanted.keys():
            return
        for trigger in present:
            self._db.execute(f'DROP TRIGGER "{trigger}"')
        for trigger, event in wanted.items():
            notes = "".join(
                f"INSERT INTO standby_changed (tbl, key) VALUES ('{name}', {table.key_sql(of)});"
                for of in events[event]
            )
            self._db.execute(f'CREATE TRIGGER "{trigger}" AFTER {event} ON "{name}" BEGIN {notes} END')
        self._note_unknown(table, offered=True)
        for (key,) in self._db.execute("SELECT key FROM standby_rows WHERE tbl = ?", (name,)).fetchall():
            self.settle(name, key)

    def _note_unknown(self, table: Table, offered: bool) -> None:
        key = table.key_sql("t")
        self._db.execute(
            f"""INSERT INTO standby_changed (tbl, key, offered) SELECT :name, {key}, :offered FROM "{table.name}" t
            WHERE NOT EXISTS (SELECT 1 FROM standby_rows r WHERE r.tbl = :name AND r.key = {key})""",
            {"name": table.name, "offered": offered},
        )
