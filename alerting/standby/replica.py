"""One host's copy of an SQLite file: what it has yet to tell the log, and what each record of the log does to it.

Every host applies the same records by the same rules, so the copies agree. A record is a claim or a batch:

- A claim begins a term. Kafka's group picks who sends one; its place in the log is what counts.
- A batch holds rows and journal entries, from any host, since the command line writes on any. Rows of the
  journal's `state` table count only if they were written in the present term: that fences off a deposed host.
"""

import hashlib
import json
import sqlite3
import uuid
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from alerting.journal.layout import Head
from alerting.runtime.database import transaction
from alerting.standby import chain
from alerting.standby.rows import Rows

Message = dict[str, Any]

_FENCED = "state"
_MOST = 1000  # rows, and entries, in a batch
_MOST_BYTES = 300_000  # of each; Kafka's default limit on a record is 1 MB


class Term(NamedTuple):
    offset: int = -1
    host: str | None = None
    id: str | None = None


class Claim(NamedTuple):
    id: str
    follows: str | None
    """The term that it is to end. If another has begun meanwhile, the claim is void."""


@dataclass
class Position:
    """How far the log has been applied. It is stored in the same transaction as the rows."""

    version: int = 1
    copy: str = field(default_factory=lambda: uuid.uuid4().hex)
    offset: int = -1
    digest: str = ""
    """Of the record at `offset`, to tell that the log is still the same log."""
    term: Term = field(default_factory=Term)
    agreed: Head = field(default_factory=Head)
    batches: dict[str, int] = field(default_factory=dict)
    """The offset of each host's latest batch."""


def digest(sealed: bytes) -> str:
    return hashlib.sha256(sealed).hexdigest()


class Replica:
    """Every method raises sqlite3.Error, after which a new one must be made."""

    def __init__(self, db: sqlite3.Connection, host: str) -> None:
        self._db, self._host = db, host
        self._is_journal = bool(db.execute("SELECT 1 FROM sqlite_master WHERE name = 'entries'").fetchall())
        with transaction(db):
            self._rows = Rows(db)
            db.execute("CREATE TABLE IF NOT EXISTS standby_position (value TEXT)")
            self.position = Position()
            for (text,) in db.execute("SELECT value FROM standby_position").fetchall():
                saved = json.loads(text)
                self.position = Position(
                    **saved | {"term": Term(*saved["term"]), "agreed": Head(*saved["agreed"])}
                )
            if self._is_journal and not chain.holds(db, self.position.agreed):
                raise chain.BrokenChain(f"entry {self.position.agreed.number} is missing or changed")
            self._save()

    def claim(self, claim: Claim) -> Message:
        return {"host": self._host, "claim": claim.id, "follows": claim.follows}

    def unsent(self, acting: bool) -> tuple[Message | None, bool]:
        """The next batch, if any, and whether it holds all that there is to send."""
        position, may_write_state = self.position, self.position.term.host in (None, self._host)
        if not (may_write_state or acting) and any(
            name == _FENCED for _, name, *_ in self._rows.changed(_MOST)
        ):
            with transaction(self._db):
                self._rows.undo(_FENCED)
        self._db.execute("BEGIN")  # one view, so that an entry goes with the state that it tells of
        with self._db:
            changed = self._rows.changed(_MOST)
            latest: dict[tuple[str, str], tuple[int, bool]] = {}
            for serial, name, key, offered in changed:
                if may_write_state or name != _FENCED:
                    latest[name, key] = serial, offered and latest.get((name, key), (0, True))[1]
            rows = _fitting([*place, self._rows.read(*place), *mark] for place, mark in latest.items())
            waiting = chain.unconfirmed(self._db, position.agreed, _MOST) if self._is_journal else []
            entries = _fitting(waiting)
        whole = max(len(changed), len(waiting)) < _MOST and (len(rows), len(entries)) == (
            len(latest),
            len(waiting),
        )
        whole &= may_write_state or not acting
        if not rows and not entries:
            return None, whole
        origin = {
            "host": self._host,
            "copy": position.copy,
            "after": position.offset,
            "term": position.term.id,
        }
        return origin | {"rows": rows, "entries": entries}, whole

    def apply(self, records: Iterable[tuple[int, str, Message | None]]) -> list[str]:
        """Takes offsets, digests and messages. Returns the digests of the records that counted."""
        counted = []
        with transaction(self._db):
            for offset, found, message in records:
                if message and "claim" in message:
                    if message["follows"] == self.position.term.id:
                        self.position.term = Term(offset, message["host"], message["claim"])
                elif message and self._take(offset, message):
                    counted.append(found)
                self.position.offset, self.position.digest = offset, found
            self._save()
        return counted

    def start_again(self) -> None:
        """The log is not the one that was followed. Read it from its start, and give it what it lacks."""
        with transaction(self._db):
            self._rows.forget_the_log(insist=self.position.term.host == self._host)
            self.position = Position(copy=self.position.copy)
            self._save()

    def _take(self, offset: int, batch: Message) -> bool:
        position = self.position
        # A batch that was made before its host had read its last one is a repeat, or has been overtaken.
        if position.batches.get(batch["host"], -1) > batch["after"]:
            return False
        position.batches[batch["host"]] = offset
        ours = (batch["host"], batch["copy"]) == (self._host, position.copy)
        for name, key, row, serial, offered in batch["rows"]:
            if name != _FENCED or batch["term"] == position.term.id:
                if not offered or self._rows.agreed(name, key) is None:
                    self._rows.agree(name, key, row)
                self._rows.settle(name, key, serial if ours else 0)
        if batch["entries"]:
            position.agreed = chain.extend(self._db, position.agreed, batch["entries"])
        return True

    def _save(self) -> None:
        self._db.execute("DELETE FROM standby_position")
        self._db.execute("INSERT INTO standby_position VALUES (?)", (json.dumps(asdict(self.position)),))


def _fitting(items: Iterable[Any]) -> list[Any]:
    taken, size = [], 0
    for item in items:
        if size > _MOST_BYTES:
            break
        taken.append(item)
        size += len(json.dumps(item))
    return taken
