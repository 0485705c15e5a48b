"""All that follows from a visit to a cell that is alarming."""

from dataclasses import dataclass

from alerting.alarms.case import Case, Outcome
from alerting.alarms.lifecycle import Lifecycle
from alerting.alarms.notices import Notices
from alerting.alarms.orders import Orders
from alerting.alarms.rounds import Check, RoundBook
from alerting.errors import Refused
from alerting.live.wall import Wall
from schemas.records import Command

LONGEST_UNSEEN_S = 3600


@dataclass(frozen=True)
class Found:
    outcome: Outcome
    note: str = ""
    unseen: bool = False
    """The officer sees the person breathing, and the sensors cannot."""
    lasts_s: float = 3600
    """How long the cell is vacant or unseen."""
    scanned: bool = False
    override: str | None = None


class Attendance:
    def __init__(
        self, wall: Wall, lifecycle: Lifecycle, rounds: RoundBook, orders: Orders, notices: Notices
    ) -> None:
        self._wall, self._lifecycle, self._rounds = wall, lifecycle, rounds
        self._orders, self._notices = orders, notices

    def log(self, case: Case, actor: str, found: Found) -> Command | None:
        """Closes the alarm, or amends it if it is closed. Gives the order that the cell's worker must get."""
        cell, before = case.alarm.cell, case.outcome
        if found.unseen and case.alarm.kind != "no_breathing":
            raise Refused("Only an alarm for no breathing can be answered in this way.")
        if case.closed:
            self._lifecycle.amend(case, actor, found.outcome, found.note)
        else:
            self._lifecycle.check(case, actor, found.outcome, found.note)
        if before is None:  # an amendment says nothing of when its writer was there
            check = Check(scanned=found.scanned, override=found.override)
            self._rounds.log_check(cell, actor, found.note, case.id, check)
        if cell not in self._wall.cells:
            return None
        if before is not None:  # an amendment may be written up hours later, so it only ever adds cover
            if before == "cell_empty" and found.outcome != before:
                return self._orders.give(cell, "set_occupied", actor, "The outcome was amended")
        elif found.outcome == "cell_empty":
            return self._orders.give(cell, "confirm_vacant", actor, "Found empty", lasts_s=found.lasts_s)
        elif found.unseen:
            detail = f"{actor} sees the person breathing, and the sensors cannot. Only checks in person cover the cell."
            self._notices.tell(
                "breathing_unseen",
                detail,
                [cell],
                tier=self._lifecycle.tier_above(case),
                priority="high",
                actor=actor,
            )
            lasts_s = min(found.lasts_s, LONGEST_UNSEEN_S)
            return self._orders.give(cell, "set_unseen", actor, found.note or None, lasts_s=lasts_s)
        return None
