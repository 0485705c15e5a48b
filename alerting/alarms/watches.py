"""Watches: closer care for one person, which follows them from cell to cell. A watch never ends by itself."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace

from alerting.alarms.findings import Finding
from alerting.alarms.notices import Notices
from alerting.alarms.orders import Orders
from alerting.config import WatchLevel
from alerting.errors import Missing, Refused
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.profiles import PROFILES

_ORDER_AGAIN_S = 30


@dataclass(frozen=True)
class Watch:
    reference: str
    """A pseudonym. It is in the journal and on the console, and never in an alert."""
    cell: str
    level: str
    profile: str
    check_s: float
    """This and the profile are the level's when it was ordered, so that no edit of the site file lowers a watch."""
    ordered_by: str
    entered_by: str
    since_us: int
    review_us: int


def _alarm_s(profile: str | None) -> float:
    return PROFILES[profile].alarm_s if profile in PROFILES else math.inf


def is_lower(new: Watch, old: Watch) -> bool:
    return _alarm_s(new.profile) > _alarm_s(old.profile) or new.check_s > old.check_s


class Watches:
    def __init__(
        self,
        levels: Sequence[WatchLevel],
        wall: Wall,
        orders: Orders,
        notices: Notices,
        journal: Journal,
        clock: Clock,
    ) -> None:
        self.levels = {level.name: level for level in levels}
        self._wall, self._orders, self._notices, self._journal, self._clock = (
            wall,
            orders,
            notices,
            journal,
            clock,
        )
        self._watches = journal.restore("watch", lambda saved: Watch(**saved))
        self._usual = journal.restore("usual_profile", str)  # of each cell, before a watch made it stricter
        self._ordered_s: dict[str, float] = {}
        self._index()

    def all(self) -> list[Watch]:
        return sorted(self._watches.values(), key=lambda watch: watch.review_us)

    def get(self, reference: str) -> Watch | None:
        return self._watches.get(reference.upper())

    def find(self, reference: str) -> Watch:
        if (watch := self.get(reference)) is None:
            raise Missing("There is no watch with this reference.")
        return watch

    def on(self, cell: str) -> list[Watch]:
        """The closest first."""
        return self._by_cell.get(cell, [])

    def refuse_laxer(self, cell: str, profile: str) -> None:
        if _alarm_s(profile) > _alarm_s(self._floor(cell)):
            raise Refused("A watch sets this cell's profile. A supervisor must lower the watch first.")

    def put(self, watch: Watch, note: str) -> None:
        before = self.get(watch.reference)
        self._change(before, watch, watch.entered_by)
        self._record("set", watch, watch.entered_by, note=note, was=before and before.level)
        if before and is_lower(watch, before):
            detail = f"{watch.entered_by} lowered a watch from {before.level} to {watch.level}."
            self._notices.tell("watch_lowered", detail, [watch.cell], actor=watch.entered_by)

    def move(self, watch: Watch, cell: str, actor: str) -> Watch:
        self._change(watch, moved := replace(watch, cell=cell), actor)
        self._record("left", watch, actor, to=cell)
        self._record("arrived", moved, actor, came_from=watch.cell)
        return moved

    def end(self, watch: Watch, actor: str, reason: str) -> None:
        self._change(watch, None, actor)
        self._record("ended", watch, actor, reason=reason)
        self._notices.tell(
            "watch_lowered", f"{actor} ended a {watch.level} watch.", [watch.cell], actor=actor
        )

    def tick(self) -> None:
        """Orders the profile for as long as the counters lack it, so that no lost order or restore undoes a watch."""
        now_s = self._clock.steady_s()
        for cell, watches in self._by_cell.items():
            counter, floor = self._wall.counter(cell), self._floor(cell)
            due = now_s - self._ordered_s.get(cell, -math.inf) >= _ORDER_AGAIN_S
            if counter and counter.alarm_s > _alarm_s(floor) and due:
                self._ordered_s[cell] = now_s
                self._journal.put("usual_profile", cell, self._usual.setdefault(cell, counter.profile))
                self._orders.queue(cell, "set_profile", watches[0].entered_by, "Under a watch", floor)

    def findings(self) -> Iterator[Finding]:
        for cell, watches in self._by_cell.items():
            if cell not in self._wall.cells:
                detail = f"A watch is on {cell}, which the site no longer has. Move it or end it."
                yield Finding("watch_review", "medium", detail, subject=cell)
            elif min(watch.review_us for watch in watches) <= self._clock.now_us():
                yield Finding("watch_review", "low", "A watch is due for review. It goes on meanwhile.", cell)

    def _floor(self, cell: str) -> str | None:
        return min((watch.profile for watch in self.on(cell)), key=_alarm_s, default=None)

    def _change(self, before: Watch | None, after: Watch | None, actor: str) -> None:
        floor = self._floor(before.cell) if before else None
        if after:
            self._watches[after.reference] = after
            self._journal.put("watch", after.reference, asdict(after))
            self._ordered_s.pop(after.cell, None)
        elif before:
            del self._watches[before.reference]
            self._journal.drop("watch", before.reference)
        self._index()
        if before:
            moved = after is not None and after.cell != before.cell
            self._release(before.cell, floor, actor, told=not moved)
        if after and (before is None or before.cell != after.cell):
            self._orders.queue(after.cell, "set_occupied", actor, "Someone under a watch is here")

    def _release(self, cell: str, floor: str | None, actor: str, told: bool) -> None:
        """Gives a cell back as much of its usual profile as its other watches allow."""
        if cell not in self._usual:
            return
        profile = min(self._usual[cell], self._floor(cell), key=_alarm_s)
        if self._orders.profile_of(cell) == floor and _alarm_s(profile) > _alarm_s(floor):
            self._orders.queue(
                cell, "set_profile", actor, "A watch moved, ended or was lowered", profile, told
            )
        if not self.on(cell):
            del self._usual[cell]
            self._journal.drop("usual_profile", cell)

    def _index(self) -> None:
        self._by_cell: dict[str, list[Watch]] = {}
        for watch in sorted(self._watches.values(), key=lambda watch: watch.check_s):
            self._by_cell.setdefault(watch.cell, []).append(watch)

    def _record(self, change: str, watch: Watch, actor: str, **data: object) -> None:
        facts = {key: getattr(watch, key) for key in ("reference", "level", "ordered_by", "review_us")}
        self._journal.record(f"watch.{change}", actor=actor, cell=watch.cell, alarm=None, **facts, **data)
