"""Which technical alarms staff have set aside, and until when. Nothing here can cover a life alarm."""

from dataclasses import asdict, dataclass

from alerting.alarms.case import GROUP, NOTICE, ROUND_OVERDUE, Suppression
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US, Alarm


@dataclass(frozen=True)
class Shelf:
    sort: Suppression
    cell: str
    since_us: int
    seconds: float
    actor: str
    reason: str

    @property
    def until_us(self) -> int:
        return self.since_us + round(self.seconds * SECOND_US)


def can_be_shelved(alarm: Alarm) -> bool:
    return not alarm.life and alarm.kind != ROUND_OVERDUE and not alarm.id.startswith(NOTICE)


def _point(alarm: Alarm) -> str:
    """What a shelf covers. A group's never covers the next outage."""
    return f"/{alarm.id}" if alarm.id.startswith(GROUP) else f"{alarm.cell}/{alarm.kind}/{alarm.sensor or ''}"


class Shelves:
    def __init__(self, journal: Journal, clock: Clock) -> None:
        self._journal, self._clock = journal, clock
        # By point, or by cell for a cell that is out of service. A cell's id has no slash.
        self._shelves = journal.restore("shelf", lambda saved: Shelf(**saved))

    def over(self, alarm: Alarm) -> Shelf | None:
        if not can_be_shelved(alarm):
            return None
        return self._shelves.get(alarm.cell) or self._shelves.get(_point(alarm))

    def out_of_service(self, cell: str) -> Shelf | None:
        return self._shelves.get(cell)

    def shelve(self, alarm: Alarm, seconds: float, actor: str, reason: str) -> None:
        self._add(_point(alarm), Shelf("shelved", alarm.cell, self._clock.now_us(), seconds, actor, reason))

    def unshelve(self, alarm: Alarm, actor: str | None) -> None:
        self._end(_point(alarm), actor)

    def take_out_of_service(self, cell: str, seconds: float, actor: str, reason: str) -> None:
        self._add(cell, Shelf("out_of_service", cell, self._clock.now_us(), seconds, actor, reason))

    def return_to_service(self, cell: str, actor: str) -> None:
        self._end(cell, actor)

    def tick(self) -> None:
        for key, shelf in list(self._shelves.items()):
            if self._clock.has_passed(shelf.since_us, shelf.seconds):
                self._end(key, None)

    def _add(self, key: str, shelf: Shelf) -> None:
        self._shelves[key] = shelf
        self._journal.put("shelf", key, asdict(shelf))
        self._journal.record(
            "shelf.set" if shelf.sort == "shelved" else "cell.out_of_service",
            actor=shelf.actor,
            cell=shelf.cell,
            covers=key,
            reason=shelf.reason,
            until_us=shelf.until_us,
        )

    def _end(self, key: str, actor: str | None) -> None:
        if shelf := self._shelves.pop(key, None):
            self._journal.drop("shelf", key)
            type = "shelf.ended" if shelf.sort == "shelved" else "cell.in_service"
            self._journal.record(type, actor=actor, cell=shelf.cell, covers=key)
