"""The thread that keeps one file and its log in step."""

import logging
import math
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress

from alerting.runtime.database import STORAGE_ERRORS, KeptFile, is_damage
from alerting.standby.chain import BrokenChain
from alerting.standby.replica import Claim, Replica, Term, digest
from alerting.standby.seal import Seal
from schemas.bus import Coordination, Log, LogError, LogIsShorter
from schemas.errors import InputError

log = logging.getLogger(__name__)

_READ_S = 0.1
_RESEND_S = 3.0
_REOPEN_S = 10.0  # of sending with nothing coming back: new clients, and the topic made again if it is gone


class Replicator:
    """Its attributes may be read from any thread."""

    def __init__(
        self, file: KeptFile, topic: str, host: str, seal: Seal, bus: Coordination, acting: Callable[[], bool]
    ) -> None:
        self._file, self._topic, self._host, self._seal = file, topic, host, seal
        self._bus, self._acting = bus, acting
        self.term = Term()
        self.claim: Claim | None = None
        """Set it to have it sent."""
        self.settled_s = -math.inf
        """The log has all that was written to the file before this `time.monotonic()`."""
        self.caught_up = False
        self.opened = threading.Event()
        """Set once `term` has been read from the file, or cannot be."""
        self.refusal: InputError | None = None
        self._trouble: str | None = None
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name=topic, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join(0.5)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._follow()
            except InputError as error:
                self.refusal = error
                break
            except (LogError, *STORAGE_ERRORS) as error:
                self._recover(error)
            except Exception:
                log.exception("%s is not being replicated; starting again", self._file.path)
            self.caught_up = False
            self.opened.set()
            self._stopping.wait(0.5)
        self.opened.set()
        self._file.close()

    def _recover(self, error: Exception) -> None:
        if str(error) != self._trouble:
            log.warning("%s is not being replicated: %s", self._file.path, error)
        self._trouble = str(error)
        if isinstance(error, BrokenChain) or is_damage(error):
            with suppress(*STORAGE_ERRORS):
                kept = self._file.start_afresh()
                log.error("%s is kept as %s, and will be made again from Kafka", self._file.path, kept.name)

    def _follow(self) -> None:
        db = self._file.connect()
        replica = Replica(db, self._host)
        self.term = replica.position.term
        self.opened.set()
        try:
            with closing(self._bus.log(self._topic, max(0, replica.position.offset))) as topic:
                self._exchange(db, replica, topic)
        except LogIsShorter:
            log.error("Kafka has lost records of %s; sending them again", self._topic)
            replica.start_again()

    def _exchange(self, db: sqlite3.Connection, replica: Replica, topic: Log) -> None:
        recognised, sent_s, answered_s = replica.position.offset < 0, -math.inf, time.monotonic()
        complete_s: dict[str, float] = {}  # by digest: when a batch that left nothing behind was made
        while not self._stopping.is_set() and self._file.connect() is db:
            records = topic.read(_READ_S)
            if not recognised and (records or topic.at_end):
                if not records or digest(records.pop(0)[1]) != replica.position.digest:
                    raise LogIsShorter
                recognised = True
            if records:
                for counted in self._apply(replica, records):
                    self.settled_s = max(self.settled_s, complete_s.get(counted, -math.inf))
                if any(digest(sealed) in complete_s for _, sealed in records):
                    sent_s, complete_s = -math.inf, {}
            self.term, self.caught_up, now_s = replica.position.term, topic.at_end, time.monotonic()
            if topic.at_end and not complete_s:
                answered_s, self._trouble = now_s, None
            elif records:
                answered_s = now_s
            elif now_s - answered_s > _REOPEN_S:
                raise LogError(f"{self._topic} does not answer")
            if topic.at_end and now_s - sent_s > _RESEND_S and (sent := self._send(replica, topic, now_s)):
                sent_s, complete_s = now_s, complete_s | sent

    def _apply(self, replica: Replica, records: list[tuple[int, bytes]]) -> list[str]:
        if records[0][0] <= replica.position.offset:
            raise LogIsShorter
        opened = [
            (offset, digest(sealed), self._seal.open(sealed, self._topic)) for offset, sealed in records
        ]
        if replica.position.offset < 0 and opened[0][2] is None:
            raise InputError(
                f"standby: {self._topic} was written with another secret. Give every host the same"
            )
        for offset, _, message in opened:
            if message is None:
                log.error("%s, offset %d: not sealed with the standby secret; ignored", self._topic, offset)
        return replica.apply(opened)

    def _send(self, replica: Replica, topic: Log, now_s: float) -> dict[str, float]:
        claim = self.claim
        message, whole = replica.unsent(self._acting() or claim is not None)
        if claim is not None and claim.follows == self.term.id:
            message, whole = replica.claim(claim), False
        if message is None:
            self.settled_s = now_s if whole else self.settled_s
            return {}
        topic.append(sealed := self._seal.close(message, self._topic))
        return {digest(sealed): now_s if whole else -math.inf}
