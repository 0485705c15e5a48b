"""Stands before the lifecycle, and makes one alarm of the technical alarms that come together."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, replace

from alerting.alarms.case import GROUP, NOTICE, OWN
from alerting.alarms.findings import named
from alerting.alarms.lifecycle import Lifecycle
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.records import Alarm, Priority

_SHORTEST_HOLD_S = 0.5  # records of one tick come from several partitions
_LONGEST_HOLD_S = 4  # cells that fail together are found over one packet interval
_SAME_OUTAGE_S = 15
_STRAGGLER_S = 30  # after this, the few cells that did not come back have faults of their own
_CATCH_UP_S = 10  # a worker that is back reports the outage again, and then that it is over
_NAMED = 5


@dataclass
class _Member:
    alarm: Alarm
    group: str | None
    """None while it is held."""
    held_s: float


@dataclass
class _Group:
    alarm: Alarm
    cells: set[str]
    """All that it has had."""
    started_s: float
    whole_s: float
    """When it last was more than a few stragglers."""


class Grouper:
    def __init__(self, fewest: int, lifecycle: Lifecycle, journal: Journal, clock: Clock) -> None:
        self._fewest, self._lifecycle, self._journal, self._clock = fewest, lifecycle, journal, clock
        now_s = clock.steady_s()
        self._groups = {
            case.alarm.id: _Group(case.alarm, set(case.cells), now_s - _SAME_OUTAGE_S, now_s)
            for case in lifecycle.cases()
            if case.id.startswith(GROUP) and case.alarm.active
        }
        self._members = journal.restore(
            "member", lambda saved: _Member(Alarm(**saved["alarm"]), saved["group"], now_s)
        )
        for member in self._members.values():
            if member.group not in self._groups:
                member.group = None
        self._lately: list[tuple[float, Alarm]] = []
        self._stalled_s: dict[str, float] = {}  # when each cell was last in a stall that staff were told of

    def standing(self) -> list[Alarm]:
        """Every condition that holds, held and grouped ones included."""
        alarms = [case.alarm for case in self._lifecycle.cases()] + [m.alarm for m in self._members.values()]
        return [alarm for alarm in alarms if alarm.active and not alarm.id.startswith((GROUP, NOTICE))]

    def on_alarm(self, alarm: Alarm, cells: Collection[str] = ()) -> None:
        member = self._members.get(alarm.id)
        announced = member.group if member else self._lifecycle.case_of(alarm.id)
        if alarm.id.startswith(OWN) and alarm.kind == "not_monitored" and announced:
            self._stalled_s[alarm.cell] = self._clock.steady_s()
        if member is None:
            if alarm.life or not alarm.cell or not self._lifecycle.would_raise(alarm):
                self._lifecycle.on_alarm(alarm, list(cells))
            else:
                self._hold(alarm)
        elif alarm.active and alarm.priority != member.alarm.priority:
            self._hold(alarm)
        else:
            member.alarm = alarm
            if not alarm.active:
                self._save(member)

    def tick(self, failing: Callable[[], set[str]]) -> None:
        """`failing` gives the cells that have just gone quiet, whose alarms are worth waiting for."""
        now_s = self._clock.steady_s()
        self._lately = [(time_s, alarm) for time_s, alarm in self._lately if now_s - time_s < _SAME_OUTAGE_S]
        held: dict[Priority, list[_Member]] = defaultdict(list)
        for member in list(self._members.values()):
            if member.group is not None:
                continue
            own = member.alarm.id.startswith(OWN)
            echo = (
                not own and member.held_s - self._stalled_s.get(member.alarm.cell, -math.inf) < _SAME_OUTAGE_S
            )
            if own and not member.alarm.active:
                self._drop(member)  # the counters were only waiting to be read
            elif echo and not member.alarm.active:
                self._retire(member)
            elif not echo or now_s - member.held_s >= _CATCH_UP_S:
                held[member.alarm.priority].append(member)
        for priority, members in held.items():
            self._release(priority, members, failing)
        for group in list(self._groups.values()):
            self._review(group)

    def _release(self, priority: Priority, members: list[_Member], failing: Callable[[], set[str]]) -> None:
        now_s = self._clock.steady_s()
        waited_s = now_s - min(member.held_s for member in members)
        young = (g for g in self._groups.values() if now_s - g.started_s < _SAME_OUTAGE_S)
        heard = (
            g for g in young if not self._lifecycle.shelves.over(g.alarm)
        )  # a shelf must not grow unseen
        group = next((g for g in heard if g.alarm.priority == priority), None)
        cells = {member.alarm.cell for member in members}
        struck = cells | {alarm.cell for _, alarm in self._lately if alarm.priority == priority}
        # Cells whose counters stop have one cause for certain, however few they are.
        fewest = 2 if all(member.alarm.id.startswith(OWN) for member in members) else self._fewest
        if waited_s < _SHORTEST_HOLD_S:
            return
        if waited_s < _LONGEST_HOLD_S:
            coming = failing() - struck
            if group or (coming and len(struck | coming) >= fewest):
                return
        if group is None and len(struck) < fewest:
            for member in members:
                self._lately.append((now_s, member.alarm))
                self._set_free(member)
            return
        group = group or self._start(members[0].alarm)
        for member in members:
            member.group = group.alarm.id
            self._save(member)
            self._note("grouped", member)
        self._show(group, self._members_of(group))

    def _start(self, first: Alarm) -> _Group:
        id = GROUP + hashlib.sha256(f"{first.id}/{first.priority}".encode()).hexdigest()[:24]
        kind = "sensor_fault" if first.priority == "low" else "not_monitored"
        now_s = self._clock.steady_s()
        alarm = replace(first, id=id, cell="", sensor=None, kind=kind, active=True)
        self._groups[id] = _Group(alarm, set(), now_s, now_s)
        return self._groups[id]

    def _review(self, group: _Group) -> None:
        for member in self._members_of(group):
            if not member.alarm.active:
                self._retire(member)
        members, now_s = self._members_of(group), self._clock.steady_s()
        if len({member.alarm.cell for member in members}) >= min(self._fewest, len(group.cells)):
            group.whole_s = now_s
        if members and now_s - group.whole_s < _STRAGGLER_S:
            self._show(group, members)
            return
        del self._groups[group.alarm.id]
        detail = f"The outage of {len(group.cells)} cells is over."
        if members:
            detail += " Those that have not come back now have alarms of their own."
        self._lifecycle.on_alarm(replace(group.alarm, active=False, detail=detail), sorted(group.cells))
        for member in members:
            self._set_free(member)

    def _show(self, group: _Group, members: list[_Member]) -> None:
        cells = sorted({member.alarm.cell for member in members})
        group.cells.update(cells)
        what = "not monitored" if group.alarm.kind == "not_monitored" else "with a sensor at fault"
        detail = f"{len(cells)} cell{'s' * (len(cells) != 1)} {what}: {named(cells, _NAMED)}."
        if members[0].alarm.id.startswith(OWN):
            detail += members[0].alarm.detail.removeprefix("Not monitored.")
        group.alarm = replace(group.alarm, detail=detail, time_us=self._clock.now_us())
        self._lifecycle.on_alarm(group.alarm, cells)

    def _members_of(self, group: _Group) -> list[_Member]:
        return [member for member in self._members.values() if member.group == group.alarm.id]

    def _hold(self, alarm: Alarm) -> None:
        self._members[alarm.id] = _Member(alarm, None, self._clock.steady_s())
        self._save(self._members[alarm.id])

    def _set_free(self, member: _Member) -> None:
        self._drop(member)
        self._lifecycle.on_alarm(member.alarm)

    def _retire(self, member: _Member) -> None:
        self._drop(member)
        self._note("cleared", member)
        self._lifecycle.episodes.close(member.alarm)

    def _save(self, member: _Member) -> None:
        self._journal.put("member", member.alarm.id, {"alarm": asdict(member.alarm), "group": member.group})

    def _drop(self, member: _Member) -> None:
        del self._members[member.alarm.id]
        self._journal.drop("member", member.alarm.id)

    def _note(self, change: str, member: _Member) -> None:
        alarm = member.alarm
        self._journal.record(
            f"alarm.{change}",
            cell=alarm.cell,
            alarm=alarm.id,
            kind=alarm.kind,
            detail=alarm.detail,
            group=member.group,
        )
