"""Queries on the journal, and the check of its chain. All of them block."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from alerting.errors import Unavailable
from alerting.journal.layout import COLUMNS, MIGRATIONS, Head, Row
from alerting.runtime.database import open_to_read, version_of

CELL_HISTORY = ("alarm.*", "check.*", "cell.*", "shelf.*", "watch.*")
"""The types that tell what happened in a cell and what staff did."""


class Broken(Exception):
    """The journal is not as it was written."""


@dataclass(frozen=True)
class Entry:
    number: int
    time_us: int
    type: str
    actor: str | None
    cell: str | None
    alarm: str | None
    data: dict[str, Any]
    hash: str


def entries(
    path: Path,
    *,
    types: Sequence[str] = (),
    cell: str | None = None,
    alarm: str | None = None,
    from_us: int | None = None,
    to_us: int | None = None,
    before: int | None = None,
    newest: int | None = None,
) -> Iterator[Entry]:
    """Oldest first; with `newest`, that many, newest first. A type may end in `*`. Raises Unavailable."""
    tests = {"cell =": cell, "alarm =": alarm, "time_us >=": from_us, "time_us <": to_us, "number <": before}
    clauses = [f"{test} ?" for test, value in tests.items() if value is not None]
    values = [value for value in tests.values() if value is not None]
    if types:
        clauses.append(
            "(" + " OR ".join("type GLOB ?" if "*" in type else "type = ?" for type in types) + ")"
        )
    order = f"DESC LIMIT {newest:d}" if newest else "ASC"
    query = f"SELECT {COLUMNS} FROM entries WHERE {' AND '.join(clauses) or 1} ORDER BY number {order}"
    try:
        with closing(open_to_read(path)) as connection:
            for row in connection.execute(query, [*values, *types]):
                yield Entry(row[0], row[1], row[2], row[3], row[4], row[5], json.loads(row[6]), row[7])
    except (sqlite3.Error, ValueError) as error:
        raise Unavailable(f"The journal cannot be read: {error}") from None


def verify(path: Path, known: Head | None = None) -> Head:
    """The head of an unbroken chain that passes through `known`. Raises Broken at the first fault."""
    head = Head()
    try:
        with closing(open_to_read(path)) as connection:
            connection.execute("BEGIN")  # one view, though the site goes on writing
            version_of(connection, path, MIGRATIONS)
            for number, *fields, stored in connection.execute(
                f"SELECT {COLUMNS} FROM entries ORDER BY number"
            ):
                head = head.after(Row(*fields))
                if number != head.number:
                    raise Broken(f"entry {head.number} is missing")
                if stored != head.hash:
                    raise Broken(f"entry {number} has been changed")
                if known and known.number == number and known != head:
                    raise Broken(f"entries up to {number} have been rewritten")
            given = connection.execute("SELECT seq FROM sqlite_sequence WHERE name = 'entries'").fetchone()
            if max(given[0] if given else 0, known.number if known else 0) > head.number:
                raise Broken(f"entries after {head.number} are missing")
            if (finding := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
                raise Broken(f"the file is damaged: {finding}")
    except sqlite3.Error as error:
        raise Broken(f"the file is damaged: {error}") from None
    return head
