"""The alarm states of ISA-18.2, and every way from one to another. docs/alarms.md has the table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from alerting.alarms.announcer import Announcer
from alerting.alarms.case import ROUND_OVERDUE, Case, Outcome
from alerting.alarms.episodes import Episodes
from alerting.alarms.shelves import Shelves, can_be_shelved
from alerting.config import Alarms
from alerting.errors import Missing, Refused
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US, Alarm, Priority

RANK = {priority: rank for rank, priority in enumerate(get_args(Priority))}
_LINGER_S = 3600  # a mended fault that nobody acknowledged; kept for ever, these would bury the live ones
_SLOW_RECHECK = 6  # times recheck_s: a fever keeps a rate high for hours, and must not get the system muted
_DOUBTED_S = 45  # records repeat every 10 s, so a doubted arrest calls again within the minute
_AMEND_S = 24 * 3600


class Lifecycle:
    def __init__(self, settings: Alarms, journal: Journal, announcer: Announcer, clock: Clock) -> None:
        self._settings, self._announcer, self._clock = settings, announcer, clock
        self.episodes, self.shelves = Episodes(journal, clock), Shelves(journal, clock)
        cases = sorted(journal.restore("alarm", Case.load).values(), key=lambda case: case.raised_us)
        self._open = {case.alarm.id: case for case in cases}
        self._journal, self._checked = journal, journal.restore("checked", Case.load)
        self._cleared_us: dict[str, int] = {}
        """When each open alarm's ending arrived."""

    def cases(self) -> list[Case]:
        """The open alarms, oldest first."""
        return list(self._open.values())

    def case_of(self, record_id: str) -> Case | None:
        return self._open.get(record_id)

    def find(self, id: str) -> Case:
        for case in self._open.values():
            if case.id == id:
                return case
        raise Missing("This alarm is not open. Someone may have closed it already.")

    def find_to_check(self, id: str) -> Case:
        """An open alarm, or a life alarm whose outcome can still be amended."""
        return self._checked.get(id) or self.find(id)

    def tier_above(self, case: Case) -> int:
        return min(case.tier + 1, self._announcer.routes.top_tier)

    def open(self, case: Case, actor: str | None) -> None:
        """For an alarm that comes from no record."""
        self._open[case.alarm.id] = case
        self._call(case, "raised", actor)

    def would_raise(self, alarm: Alarm) -> bool:
        return alarm.id not in self._open and self.episodes.is_news(alarm) and not self.shelves.over(alarm)

    def on_alarm(self, alarm: Alarm, cells: Sequence[str] = ()) -> None:
        """Takes every record of an alarm, as often as it comes."""
        case = self._open.get(alarm.id)
        if case is None:
            if not self.episodes.is_news(alarm):
                self.episodes.follow(alarm)
                return
            case = self._raise(alarm, cells)  # from an ending too: its beginning may have been lost
        if alarm.active and case.alarm.active:
            self._follow(case, alarm, cells)
        elif alarm.active and self._is_back(case, alarm):
            case.alarm = alarm
            self._call(case, "resounded")
        elif case.alarm.active and not alarm.active:
            self._clear(case, alarm, cells)

    def acknowledge(self, case: Case, actor: str) -> None:
        if case.suppressed:
            raise Refused("This alarm is set aside, so there is nothing to acknowledge.")
        if case.acknowledged_by is not None:  # pressing again must not buy more time
            return
        case.acknowledged_by, case.waiting_us = actor, self._clock.now_us()
        self._announcer.announce(case, "acknowledged", actor)
        if case.is_notice or not (case.alarm.life or case.alarm.active):
            self.close(case, actor)

    def check(self, case: Case, actor: str, outcome: Outcome, note: str) -> None:
        """A visit answers the cell's earlier alarms of the same kind too, but never a later one."""
        if not case.alarm.life:
            raise Refused("A technical alarm closes when its fault is mended, not with a check.")
        cases = self.cases()
        for other in cases[: cases.index(case) + 1]:
            if (other.alarm.cell, other.alarm.kind) == (case.alarm.cell, case.alarm.kind):
                other.outcome = outcome
                self.close(other, actor, outcome=outcome, note=note)
                self._keep_checked(other)

    def amend(self, case: Case, actor: str, outcome: Outcome, note: str) -> None:
        """A second account of a closed alarm. The first stays in the journal."""
        before, case.outcome = case.outcome, outcome
        tell = self._announcer.note if outcome == before else self._announcer.announce
        tell(case, "amended", actor, outcome=outcome, was=before, note=note)
        self._keep_checked(case)

    def needs_admin_to_shelve(self, case: Case, actor: str) -> bool:
        """Whether one person would then have silenced as many cells as make an outage."""
        cells = set(case.all_cells)
        for other in self._open.values():
            shelf = self.shelves.over(other.alarm)
            if shelf and (shelf.sort, shelf.actor) == ("shelved", actor):
                cells.update(other.all_cells)
        return len(cells) >= self._settings.group_cells

    def shelve(self, case: Case, actor: str, seconds: float, reason: str) -> None:
        if not can_be_shelved(case.alarm):
            raise Refused("This alarm cannot be shelved. Go to the cell and log a check.")
        self.shelves.shelve(case.alarm, seconds, actor, reason)
        self.apply_shelves(actor)

    def unshelve(self, case: Case, actor: str) -> None:
        if case.suppressed != "shelved":
            raise Refused("This alarm is not shelved.")
        self.shelves.unshelve(case.alarm, actor)
        self.apply_shelves(actor)

    def pause_audio(self, case: Case, actor: str, seconds: float) -> None:
        """Only the consoles go quiet. The alarm escalates as before, and sounds again when it does."""
        case.quiet_until_us = self._clock.now_us() + round(seconds * SECOND_US)
        self._announcer.note(case, "audio_paused", actor, until_us=case.quiet_until_us)

    def apply_shelves(self, actor: str | None = None) -> None:
        for case in self.cases():
            shelf = self.shelves.over(case.alarm)
            if shelf and shelf.sort != case.suppressed:
                case.suppressed = shelf.sort
                self._announcer.announce(case, shelf.sort, actor, reason=shelf.reason)
                if not case.alarm.active:
                    self.close(case, actor)
            elif case.suppressed and not shelf:
                case.suppressed = None
                self._call(case, "unshelved", actor)

    def tick(self) -> None:
        self.episodes.tick()
        self.shelves.tick()
        self.apply_shelves()
        for id, case in list(self._checked.items()):
            if self._clock.now_us() - case.waiting_us > _AMEND_S * SECOND_US:
                del self._checked[id]
                self._journal.drop("checked", id)
        for case in self.cases():
            wait_s = self.wait_s(case)
            if wait_s is not None and self._clock.has_passed(case.waiting_us, wait_s):
                self._time_out(case)

    def wait_s(self, case: Case) -> float | None:
        """How long the alarm may stay as it is; None if for as long as its condition holds."""
        settings, alarm = self._settings, case.alarm
        can_rise = case.tier < self._announcer.routes.top_tier
        if alarm.life:
            unanswered = case.needs_answer and (can_rise or not case.neglected)
            return settings.escalate_s if unanswered else settings.resound_s
        if case.is_notice or not alarm.active:
            return _LINGER_S
        if case.suppressed or alarm.priority == "low":
            return None
        if case.needs_answer:
            return (
                settings.technical_escalate_s
                if can_rise or not case.neglected
                else settings.technical_resound_s
            )
        return settings.resound_s if alarm.kind == ROUND_OVERDUE else settings.technical_resound_s

    def _is_back(self, case: Case, alarm: Alarm) -> bool:
        """Around a takeover two workers judge the same seconds, and may end an alarm at different ones.

        So an answered alarm calls again only for a record from after its ending arrived. Records repeat.
        """
        cleared_us = self._cleared_us.get(alarm.id, 0) if case.acknowledged_by is not None else 0
        return alarm.time_us > max(case.alarm.time_us, cleared_us)

    def _keep_checked(self, case: Case) -> None:
        case.waiting_us, self._checked[case.id] = self._clock.now_us(), case
        self._journal.put("checked", case.id, case.save())

    def _time_out(self, case: Case) -> None:
        if case.is_notice or not (case.alarm.life or case.alarm.active):
            self.close(case, None)
            return
        case.neglected = True
        rises = case.tier < self._announcer.routes.top_tier
        case.tier += (
            rises  # after an acknowledgement too, or pressing it could keep a supervisor from knowing
        )
        if not case.needs_answer:
            self._call(case, "resounded")
        elif rises:
            self._call(case, "escalated")
        else:
            case.waiting_us, case.quiet_until_us = self._clock.now_us(), 0
            self._announcer.announce(case, "reminder")

    def _raise(self, alarm: Alarm, cells: Sequence[str]) -> Case:
        id, now_us = self.episodes.next_id(alarm), self._clock.now_us()
        case = self._open[alarm.id] = Case(
            id,
            replace(alarm, active=True),
            alarm.raised_us if id == alarm.id else now_us,
            now_us,
            list(cells),
            tier=self.episodes.first_tier(alarm),
        )
        if shelf := self.shelves.over(alarm):
            case.suppressed = shelf.sort
            self._announcer.note(case, shelf.sort, reason=shelf.reason)
        else:
            self._call(case, "raised")
        return case

    def _call(self, case: Case, change: str, actor: str | None = None) -> None:
        if case.suppressed:
            return
        case.acknowledged_by, case.waiting_us, case.quiet_until_us = None, self._clock.now_us(), 0
        case.call += 1
        self._announcer.announce(case, change if case.call > 1 else "raised", actor)

    def _follow(self, case: Case, alarm: Alarm, cells: Sequence[str]) -> None:
        before, cells_before = case.alarm, case.cells
        case.alarm, case.cells = replace(alarm, time_us=max(alarm.time_us, before.time_us)), list(cells)
        spread, units_of = not set(cells) <= set(cells_before), self._announcer.units_of
        graver = RANK[alarm.priority] > RANK[before.priority]
        if case.suppressed == "shelved" and (graver or spread):
            self.shelves.unshelve(alarm, None)
            self.apply_shelves()
        elif graver or (spread and case.acknowledged_by is not None):
            self._call(case, "updated")
        elif spread and (len(cells) >= 2 * case.told_cells or not units_of(cells) <= units_of(cells_before)):
            self._announcer.announce(case, "updated")
        elif spread or alarm.priority != before.priority:
            self._announcer.note(case, "updated")

    def _clear(self, case: Case, alarm: Alarm, cells: Sequence[str]) -> None:
        case.alarm = replace(
            case.alarm, active=False, detail=alarm.detail, time_us=max(alarm.time_us, case.alarm.time_us)
        )
        case.cells, self._cleared_us[alarm.id] = list(cells or case.cells), self._clock.now_us()
        if not alarm.life:
            case.waiting_us = self._clock.now_us()
        self._announcer.announce(case, "cleared")
        answered = case.acknowledged_by is not None or case.suppressed or alarm.kind == ROUND_OVERDUE
        if answered and not case.alarm.life:
            self.close(case, None)
        twins = (other for other in self._open.values() if other.alarm.active and other.suppressed)
        shelf = self.shelves.over(case.alarm)
        if shelf and not any(self.shelves.over(other.alarm) is shelf for other in twins):
            self.shelves.unshelve(case.alarm, None)  # the next fault is news

    def close(self, case: Case, actor: str | None, **data: object) -> None:
        case.closed = True
        del self._open[case.alarm.id]
        self._cleared_us.pop(case.alarm.id, None)
        # While its condition stands a worker raises nothing new, so a check must not silence it for good.
        recheck_s = self._settings.recheck_s * (1 if case.alarm.priority == "high" else _SLOW_RECHECK)
        tier = 1
        if case.alarm.kind == "no_breathing" and case.outcome != "real":  # staff and the sensors disagree
            recheck_s, tier = min(recheck_s, _DOUBTED_S), self.tier_above(case)
        if case.is_notice:
            case.alarm = replace(case.alarm, active=False)
        else:
            self.episodes.close(case.alarm, recheck_s if case.alarm.active else None, tier)
        self._announcer.announce(case, "closed", actor, **data)
