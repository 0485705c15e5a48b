"""Keeps the journal's entries in the log's order, which makes one chain of them on every host.

A host writes an entry to its own file first. If the log then puts another host's entry before it, the host's
unconfirmed entries move up and get new numbers and hashes. None is dropped: each tells of something that happened.
"""

import sqlite3
from collections.abc import Sequence
from typing import Any

from alerting.journal.layout import COLUMNS, Head, Row

Entry = Sequence[Any]
"""The values of COLUMNS."""


class BrokenChain(sqlite3.DatabaseError):
    """Giving these entries new hashes would hide that they were changed."""


def unconfirmed(db: sqlite3.Connection, agreed: Head, most: int = -1) -> list[Entry]:
    query = f"SELECT {COLUMNS} FROM entries WHERE number > ? ORDER BY number LIMIT ?"
    entries, head = db.execute(query, (agreed.number, most)).fetchall(), agreed
    for entry in entries:
        head = head.after(Row(*entry[1:-1]))
        if head != (entry[0], entry[-1]):
            raise BrokenChain(f"the chain is broken at entry {head.number}")
    return entries


def holds(db: sqlite3.Connection, head: Head) -> bool:
    query = "SELECT 1 FROM entries WHERE number = ? AND hash = ?"
    return head == Head() or bool(db.execute(query, head).fetchall())


def extend(db: sqlite3.Connection, agreed: Head, entries: Sequence[Entry]) -> Head:
    """Put entries from the log after `agreed`, and return the new agreed head. Call it in a transaction."""
    moved: list[Entry] | None = None
    for entry in entries:
        row = Row(*entry[1:-1])
        after = agreed.after(row)
        if after != (entry[0], entry[-1]) and _is_there(db, row, agreed):  # sent twice
            continue
        if moved is not None or not holds(db, after):
            moved = _take_out(db, agreed) if moved is None else moved
            _insert(db, row, after)
        agreed = after
    head = agreed
    for entry in moved or ():
        if not _is_there(db, row := Row(*entry[1:-1]), agreed):
            _insert(db, row, head := head.after(row))
    return agreed


def _is_there(db: sqlite3.Connection, row: Row, agreed: Head) -> bool:
    same = " AND ".join(f"{column} IS ?" for column in Row._fields)
    query = f"SELECT 1 FROM entries INDEXED BY entries_by_type WHERE {same} AND number <= ?"
    return bool(db.execute(query, (*row, agreed.number)).fetchall())


def _take_out(db: sqlite3.Connection, agreed: Head) -> list[Entry]:
    if entries := unconfirmed(db, agreed):
        query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'entries'"
        guards = db.execute(query).fetchall()
        for name, _ in guards:
            db.execute(f'DROP TRIGGER "{name}"')
        db.execute("DELETE FROM entries WHERE number > ?", (agreed.number,))
        db.execute("UPDATE sqlite_sequence SET seq = ? WHERE name = 'entries'", (agreed.number,))
        for _, statement in guards:
            db.execute(statement)
    return entries


def _insert(db: sqlite3.Connection, row: Row, head: Head) -> None:
    db.execute(
        f"INSERT INTO entries ({COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (head.number, *row, head.hash)
    )
