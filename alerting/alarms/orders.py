"""The orders that workers are given, by whomever, and what the counters show to have come of them."""

import hashlib
from collections import deque
from dataclasses import asdict, astuple, dataclass

from alerting.alarms.notices import Notices
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US, Command, Counter
from schemas.topics import COMMANDS

_PENDING_S = 300  # how long a worker waits for the sensors to agree that someone left
_OBEYED_S = 30  # older counters are not shown
_UNCHECKED = {"confirm_vacant": "set vacant", "set_unseen": "marked as out of the sensors' sight"}


@dataclass(frozen=True)
class Order:
    since_us: int
    until_us: int
    actor: str | None
    reason: str | None


class _Book(dict[str, Order]):
    """One sort of order, by cell, kept in the journal."""

    def __init__(self, kind: str, journal: Journal) -> None:
        super().__init__(journal.restore(kind, lambda saved: Order(**saved)))
        self._kind, self._journal = kind, journal

    def set(self, cell: str, order: Order | None) -> None:
        if order:
            self[cell] = order
            self._journal.put(self._kind, cell, asdict(order))
        elif self.pop(cell, None):
            self._journal.drop(self._kind, cell)


class Orders:
    def __init__(self, wall: Wall, notices: Notices, journal: Journal, clock: Clock) -> None:
        self._wall, self._notices, self._journal, self._clock = wall, notices, journal, clock
        self.pending = _Book("pending_vacancy", journal)
        """Vacancies that have been asked for, and that no counter shows yet."""
        self.vacancies = _Book("vacancy", journal)
        self.unseen = _Book("unseen", journal)
        """Cells whose occupant staff have seen breathing, and the sensors cannot."""
        self._ours = journal.restore("order", int)
        self._profiles = journal.restore("profile", lambda saved: (str(saved[0]), float(saved[1])))
        self.profile_changes = _Book("profile_change", journal)
        self._profile_orders: dict[str, Command] = {}
        self._told_already: set[str] = set()
        self.queued: deque[Command] = deque()
        """Orders that no request waits for. The feed publishes them."""

    def profile_of(self, cell: str) -> str | None:
        """As last seen in a counter, however long ago."""
        return self._profiles[cell][0] if cell in self._profiles else None

    def queue(
        self, cell: str, action: str, actor: str, reason: str, profile: str | None = None, told: bool = False
    ) -> None:
        """`told`: the caller sends its own notice of any cover that this lessens."""
        if cell in self._wall.cells:
            self.queued.append(self.give(cell, action, actor, reason, profile=profile))
            if told:
                self._told_already.add(cell)

    def give(
        self,
        cell: str,
        action: str,
        actor: str,
        reason: str | None,
        *,
        profile: str | None = None,
        lasts_s: float = 0,
    ) -> Command:
        """Journals an order. The caller publishes it."""
        now_us = self._clock.now_us()
        until_us = now_us + int(lasts_s * SECOND_US) if lasts_s else None
        command = Command(
            cell=cell,
            action=action,
            time_us=now_us,
            profile=profile,
            until_us=until_us,
            actor=actor,
            reason=reason,
        )
        self._journal.record(
            f"cell.{action}", actor=actor, cell=cell, reason=reason, profile=profile, until_us=until_us
        )
        self._ours[_digest(command)] = now_us
        self._journal.put("order", _digest(command), now_us)
        self._follow(command)
        return command

    def on_command(self, command: Command) -> None:
        """Takes all that is on the commands topic. A copy of one of our own counts as someone else's."""
        if command.action == "tick" or self._forget(_digest(command)):
            return
        self._journal.record(
            "cell.order_from_bus",
            cell=command.cell,
            action=command.action,
            claimed_actor=command.actor,  # nothing vouches for the name
            reason=command.reason,
            profile=command.profile,
            given_us=command.time_us,
            until_us=command.until_us,
        )
        if command.cell in self._wall.cells:
            self._follow(command)
            if words := _UNCHECKED.get(command.action):
                detail = f"The cell was {words} by a record on the broker, not from a console."
                self._notices.tell("outside_order", detail, [command.cell])

    def on_counter(self, counter: Counter) -> None:
        cell, asked = counter.cell, self.pending.get(counter.cell)
        if (
            asked
            and counter.vacant_until_us is not None
            and abs(counter.vacant_until_us - asked.until_us) < SECOND_US
        ):
            self.pending.set(cell, None)
            self.vacancies.set(cell, asked)
            self._journal.record("cell.vacancy_began", cell=cell, until_us=asked.until_us)
        elif cell in self.vacancies and counter.vacant_until_us is None:
            self.vacancies.set(cell, None)
            self._journal.record("cell.vacancy_ended", cell=cell)
        unseen = self.unseen.get(cell)
        seen = counter.level in ("well", "vacant")
        if unseen and seen and self._clock.has_passed(unseen.since_us, _OBEYED_S):
            self.unseen.set(cell, None)
        if self._profiles.get(cell) != (counter.profile, counter.alarm_s):
            self._follow_profile(counter)

    def tick(self) -> None:
        now_us = self._clock.now_us()
        for cell, order in list(self.pending.items()):
            if now_us >= order.until_us or self._clock.has_passed(order.since_us, _PENDING_S):
                self.pending.set(cell, None)
                self._journal.record("cell.vacancy_lapsed", cell=cell)
        for book in (self.unseen, self.vacancies):
            for cell in [cell for cell, order in book.items() if cell not in self._wall.cells]:
                book.set(cell, None)
        for cell in [cell for cell, order in self.unseen.items() if now_us >= order.until_us]:
            self.unseen.set(cell, None)
        oldest_us = now_us - COMMANDS.retention_h * 3600 * SECOND_US
        for digest in [digest for digest, given_us in self._ours.items() if given_us < oldest_us]:
            self._forget(digest)

    def _forget(self, digest: str) -> bool:
        if digest not in self._ours:
            return False
        del self._ours[digest]
        self._journal.drop("order", digest)
        return True

    def _follow(self, command: Command) -> None:
        order = Order(self._clock.now_us(), command.until_us or 0, command.actor, command.reason)
        if command.action in ("set_vacant", "confirm_vacant", "set_occupied"):
            self.pending.set(command.cell, order if command.until_us else None)
        elif command.action == "set_unseen":
            self.unseen.set(command.cell, order)
        elif command.action == "set_profile":
            self._profile_orders[command.cell] = command

    def _follow_profile(self, counter: Counter) -> None:
        """From the counters, so that it makes no odds whether a console, the site file or a restore changed it."""
        cell, before = counter.cell, self._profiles.get(counter.cell)
        self._profiles[cell] = counter.profile, counter.alarm_s
        self._journal.put("profile", cell, self._profiles[cell])
        order = self._profile_orders.pop(cell, None)
        actor, reason = (
            (order.actor, order.reason) if order and order.profile == counter.profile else (None, None)
        )
        told = cell in self._told_already and actor is not None
        self._told_already.discard(cell)
        if before:
            self.profile_changes.set(cell, Order(self._clock.now_us(), 0, actor, reason))
        if before and counter.alarm_s > before[1] and not told:
            detail = (
                f"The profile went from {before[0]} to {counter.profile}{f', set by {actor}' if actor else ''}: "
                f"the alarm now comes after {counter.alarm_s:.0f} s, not {before[1]:.0f} s."
            )
            self._notices.tell("profile_relaxed", detail, [cell], actor=actor)


def _digest(command: Command) -> str:
    return hashlib.sha256(repr(astuple(command)).encode()).hexdigest()[:24]
