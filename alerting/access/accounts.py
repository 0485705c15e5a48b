"""The accounts file. It is apart from the journal, which may have to be handed to others. Every call blocks."""

import hashlib
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from alerting.access.passwords import hash_password, is_right
from alerting.config import Role
from alerting.errors import Missing, Refused, Unavailable
from alerting.runtime.clock import Clock
from alerting.runtime.database import STORAGE_ERRORS, Migrations, open_database, transaction
from schemas.records import SECOND_US

MIGRATIONS: Migrations = (
    (
        """CREATE TABLE accounts (
            name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL, machine INTEGER NOT NULL, password TEXT
        )""",
        """CREATE TABLE keys (
            digest TEXT PRIMARY KEY,
            sort TEXT NOT NULL,
            name TEXT NOT NULL REFERENCES accounts ON DELETE CASCADE,
            expires_us INTEGER
        )""",
    ),
)

KeySort = Literal["session", "link", "token"]


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    machine: bool = False


def new_key() -> str:
    return f"cw_{secrets.token_urlsafe(32)}"


def digest(key: str) -> str:
    """Only this is stored, so a copy of the file lets nobody in."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()


class Accounts:
    """Raises Unavailable when the file cannot be used."""

    def __init__(self, path: Path, clock: Clock) -> None:
        self._path, self._clock = path, clock

    def all(self) -> list[Account]:
        if not self._path.exists():
            return []
        with self._open() as db:
            return [
                _account(row) for row in db.execute("SELECT name, role, machine FROM accounts ORDER BY name")
            ]

    def find(self, name: str) -> Account:
        with self._open() as db:
            row = db.execute("SELECT name, role, machine FROM accounts WHERE name = ?", (name,)).fetchone()
        if row is None:
            raise Missing(f"There is no user or token named {name!r}.")
        return _account(row)

    def add_user(self, name: str, role: Role, password: str | None) -> Account:
        """Without a password the user can sign in only through a link."""
        if role == "door":
            raise Refused("The role door is for tokens. A user is a viewer, an officer or an admin.")
        stored = None if password is None else hash_password(password)
        with self._open() as db:
            _insert(db, Account(name, role), stored)
        return Account(name, role)

    def add_token(self, name: str, role: Role) -> str:
        key = new_key()
        with self._open() as db, transaction(db):
            _insert(db, Account(name, role, machine=True), None)
            db.execute("INSERT INTO keys VALUES (?, 'token', ?, NULL)", (digest(key), name))
        return key

    def set_password(self, name: str, password: str) -> None:
        """Ends the user's sessions and links."""
        name, stored = self._user(name).name, hash_password(password)
        with self._open() as db, transaction(db):
            db.execute("UPDATE accounts SET password = ? WHERE name = ?", (stored, name))
            db.execute("DELETE FROM keys WHERE name = ?", (name,))

    def remove(self, name: str) -> Account:
        account = self.find(name)
        with self._open() as db:
            db.execute("DELETE FROM accounts WHERE name = ?", (name,))
        return account

    def with_password(self, name: str, password: str) -> tuple[Account | None, bool]:
        """The account of that name, if any, and whether the password is its own."""
        with self._open() as db:
            row = db.execute(
                "SELECT name, role, machine, password FROM accounts WHERE name = ?", (name,)
            ).fetchone()
        return row and _account(row), is_right(password, row and row[3])

    def add_key(self, key: str, sort: KeySort, name: str, lasts_s: float) -> None:
        name, now_us = self._user(name).name, self._clock.now_us()
        with self._open() as db, transaction(db):
            db.execute("DELETE FROM keys WHERE expires_us < ?", (now_us,))
            db.execute(
                "INSERT INTO keys VALUES (?, ?, ?, ?)", (digest(key), sort, name, now_us + int(lasts_s * 1e6))
            )

    def extend_key(self, key: str, lasts_s: float) -> None:
        expires_us = self._clock.now_us() + int(lasts_s * SECOND_US)
        with self._open() as db:
            db.execute("UPDATE keys SET expires_us = ? WHERE digest = ?", (expires_us, digest(key)))

    def remove_key(self, key: str) -> None:
        with self._open() as db:
            db.execute("DELETE FROM keys WHERE digest = ?", (digest(key),))

    def with_key(self, key: str, sort: KeySort) -> Account | None:
        if not self._path.exists():
            return None
        with self._open() as db:
            row = db.execute(
                """SELECT name, role, machine FROM keys JOIN accounts USING (name)
                WHERE digest = ? AND sort = ? AND (expires_us IS NULL OR expires_us > ?)""",
                (digest(key), sort, self._clock.now_us()),
            ).fetchone()
        return _account(row) if row else None

    def _user(self, name: str) -> Account:
        account = self.find(name)
        if account.machine:
            raise Refused(f"{account.name} is a machine's token, not a user.")
        return account

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(open_database(self._path, MIGRATIONS)) as connection:
                connection.execute("PRAGMA foreign_keys = ON")
                yield connection
        except STORAGE_ERRORS as error:
            raise Unavailable(f"The accounts file cannot be used: {error}.") from None


def _account(row: tuple[str, Role, int]) -> Account:
    return Account(row[0], row[1], bool(row[2]))


def _insert(db: sqlite3.Connection, account: Account, password: str | None) -> None:
    name = account.name
    if not 0 < len(name) <= 64 or not name.isprintable() or "/" in name or name != name.strip():
        raise Refused('A name has 1 to 64 printable characters, without "/" or spaces at its ends.')
    try:
        db.execute(
            "INSERT INTO accounts VALUES (?, ?, ?, ?)", (name, account.role, account.machine, password)
        )
    except sqlite3.IntegrityError:
        raise Refused(f"There is already a user or token named {name!r}.") from None
