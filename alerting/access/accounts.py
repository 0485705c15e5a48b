"""The accounts file. It is apart from the journal, which may have to be handed to others. Every call blocks."""

import hashlib
import json
import secrets
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from alerting.access.passwords import hash_password, is_right
from alerting.config import Role, Units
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
    (
        "ALTER TABLE accounts ADD COLUMN units TEXT",  # a JSON list; NULL for every unit
        "ALTER TABLE accounts ADD COLUMN subject TEXT",  # the provider's id; '' until the first sign-in there
    ),
)
_COLUMNS = "name, role, machine, units, subject"

KeySort = Literal["session", "link", "token"]


@dataclass(frozen=True)
class Account:
    name: str
    role: Role
    machine: bool = False
    units: tuple[str, ...] | None = None
    """The units that it may act on; None for all."""
    provider: bool = False
    """It signs in through the identity provider."""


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
            return [_account(row) for row in db.execute(f"SELECT {_COLUMNS} FROM accounts ORDER BY name")]

    def find(self, name: str) -> Account:
        with self._open() as db:
            row = db.execute(f"SELECT {_COLUMNS} FROM accounts WHERE name = ?", (name,)).fetchone()
        if row is None:
            raise Missing(f"There is no user or token named {name!r}.")
        return _account(row)

    def add_user(
        self,
        name: str,
        role: Role,
        password: str | None,
        units: Sequence[str] | None = None,
        provider: bool = False,
    ) -> Account:
        """With neither a password nor the provider, the user can sign in only through a link."""
        account = Account(name, role, False, tuple(units) if units else None, provider)
        stored = None if password is None else hash_password(password, name)
        with self._open() as db:
            _insert(db, account, stored)
        return account

    def add_token(self, name: str, role: Role, units: Sequence[str] | None = None) -> str:
        key = new_key()
        with self._open() as db, transaction(db):
            _insert(db, Account(name, role, True, tuple(units) if units else None), None)
            db.execute("INSERT INTO keys VALUES (?, 'token', ?, NULL)", (digest(key), name))
        return key

    def set_password(self, name: str, password: str) -> None:
        """Ends the user's sessions and links."""
        if (user := self._user(name)).provider:
            raise Refused(f"{user.name} signs in through the identity provider, and has no password here.")
        name, stored = user.name, hash_password(password, user.name)
        with self._open() as db, transaction(db):
            db.execute("UPDATE accounts SET password = ? WHERE name = ?", (stored, name))
            db.execute("DELETE FROM keys WHERE name = ?", (name,))

    def set_access(self, name: str, role: Role, units: Sequence[str] | None) -> Account:
        account = _checked(replace(self.find(name), role=role, units=tuple(units) if units else None))
        with self._open() as db:
            db.execute(
                "UPDATE accounts SET role = ?, units = ? WHERE name = ?", (role, _units(account), name)
            )
        return account

    def with_subject(self, name: str, subject: str) -> Account | None:
        """The first sign-in ties the name to the provider's id, so that taking the name later gains nothing."""
        with self._open() as db:
            known = f"SELECT {_COLUMNS} FROM accounts WHERE subject = ?"
            if not (row := db.execute(known, (subject,)).fetchone()):
                db.execute("UPDATE accounts SET subject = ? WHERE name = ? AND subject = ''", (subject, name))
                row = db.execute(known, (subject,)).fetchone()
        return _account(row) if row else None

    def remove(self, name: str) -> Account:
        account = self.find(name)
        with self._open() as db:
            db.execute("DELETE FROM accounts WHERE name = ?", (name,))
        return account

    def with_password(self, name: str, password: str) -> tuple[Account | None, bool]:
        """The account of that name, if any, and whether the password is its own."""
        with self._open() as db:
            row = db.execute(f"SELECT {_COLUMNS}, password FROM accounts WHERE name = ?", (name,)).fetchone()
        return row and _account(row[:-1]), is_right(password, row and row[-1])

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
                f"""SELECT {_COLUMNS} FROM keys JOIN accounts USING (name)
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


def _account(row: tuple[str, Role, int, str | None, str | None]) -> Account:
    name, role, machine, units, subject = row
    return Account(
        name, role, bool(machine), tuple(json.loads(units)) if units else None, subject is not None
    )


def _units(account: Account) -> str | None:
    return json.dumps(account.units) if account.units else None


def _checked(account: Account) -> Account:
    if account.role == "door" and not account.machine:
        raise Refused("The role door is for tokens, not users.")
    if account.role == "admin" and account.units:
        raise Refused("An admin manages every account, and so cannot be limited to units.")
    return account


def check_units(units: Sequence[str] | None, cells: Units) -> None:
    """A misspelt unit would leave someone unable to answer their own wing's alarms."""
    known = sorted({unit for unit in cells.values() if unit})
    for unit in units or ():
        if unit not in known:
            raise Refused(f"No cell is in {unit!r}. The units are: {', '.join(known) or 'none'}.")


def _insert(db: sqlite3.Connection, account: Account, password: str | None) -> None:
    name = _checked(account).name
    if not 0 < len(name) <= 64 or not name.isprintable() or "/" in name or name != name.strip():
        raise Refused('A name has 1 to 64 printable characters, without "/" or spaces at its ends.')
    try:
        db.execute(
            f"INSERT INTO accounts ({_COLUMNS}, password) VALUES (?, ?, ?, ?, ?, ?)",
            (
                name,
                account.role,
                account.machine,
                _units(account),
                "" if account.provider else None,
                password,
            ),
        )
    except sqlite3.IntegrityError:
        raise Refused(f"There is already a user or token named {name!r}.") from None
