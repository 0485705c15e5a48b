"""Judges frames that came too late for the present, so that an arrest inside an outage is still reported."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from processors.agents.stages import CellPlan, CellStage, SensorStage
from schemas.records import SECOND_US, Alarm, Command, Frame, Record, State, iso_time
from schemas.topics import SPOOLED

IDLE_US = 20 * SECOND_US  # by then the workers have had their say on what is still going on
_SAME_EPISODE_US = 100 * SECOND_US  # a worker that starts in the middle of an arrest alarms within this
_MOST_WAITING = 4 * 3600  # states of one cell
_REMEMBER_US = 25 * 3600 * SECOND_US  # as long as frames are kept


@dataclass
class _Judge:
    """The cell's logic, on states in the order of their time."""

    cell: CellStage
    data_us: int = 0
    open: dict[str, Alarm] = field(default_factory=dict)


@dataclass
class _Stretch:
    """One cell's late frames from one origin, through the same stages as a worker's."""

    plan: Mapping[str, CellPlan]
    sensors: SensorStage
    newest_us: dict[str, int]
    """Of each sensor's states. Topics are drained one after another, so states wait for the slowest sensor."""
    waiting: list[tuple[int, int, State]] = field(default_factory=list)
    judges: dict[str | None, _Judge] = field(default_factory=dict)
    """One for all sensors, and one for each sensor that came too late even for that."""
    heard_us: int = 0


class Backlog:
    def __init__(self, cells: Mapping[str, CellPlan]) -> None:
        self.cells = cells
        self._stretches: dict[tuple[str, bool], _Stretch] = {}
        self._commands: dict[str, list[Command]] = defaultdict(list)
        self._known: dict[tuple[str, str], dict[str, tuple[int, int]]] = defaultdict(dict)
        self._ended: list[tuple[int, Alarm]] = []
        self._numbers = itertools.count()

    @property
    def idle(self) -> bool:
        """Whether every frame so far has been judged and reported."""
        return not self._stretches and not self._ended

    def observe(self, record: Record, now_us: int) -> None:
        """Takes late frames, the commands that were in force, and the workers' alarms."""
        if isinstance(record, Frame):
            self._take(record, now_us)
        elif isinstance(record, Command):
            kept = [
                c for c in self._commands[record.cell] if c.profile or now_us - c.time_us < 2 * _REMEMBER_US
            ]
            self._commands[record.cell] = [*kept[-100:], record]
        elif isinstance(record, Alarm) and record.life:
            known = self._known[record.cell, record.kind]
            known[record.id] = (record.raised_us, record.time_us)
            for stale in [key for key, (_, end_us) in known.items() if now_us - end_us > _REMEMBER_US]:
                del known[stale]

    def due(self, now_us: int) -> list[Alarm]:
        """Each episode that no worker raised, as an alarm that begins and ends. Life alarms latch."""
        for key, stretch in list(self._stretches.items()):
            if abs(now_us - stretch.heard_us) >= IDLE_US:
                del self._stretches[key]
                while stretch.waiting:
                    self._judge(stretch, heapq.heappop(stretch.waiting)[2])
                self._ended += [
                    (stretch.heard_us, replace(alarm, time_us=judge.data_us))
                    for judge in stretch.judges.values()
                    for alarm in judge.open.values()
                ]
        ready = [alarm for found_us, alarm in self._ended if abs(now_us - found_us) >= IDLE_US]
        self._ended = [entry for entry in self._ended if abs(now_us - entry[0]) < IDLE_US]
        records = []
        for alarm in ready:
            known = self._known[alarm.cell, alarm.kind].values()
            if not any(
                start - _SAME_EPISODE_US < alarm.time_us and alarm.raised_us <= end for start, end in known
            ):
                self.observe(alarm, now_us)
                detail = (
                    f"Found afterwards, in data from {iso_time(alarm.raised_us)} to {iso_time(alarm.time_us)},"
                    f" when the cell was not monitored: {alarm.detail}"
                )
                records += [
                    replace(alarm, active=active, detail=detail, time_us=now_us) for active in (True, False)
                ]
        return records

    def _take(self, frame: Frame, now_us: int) -> None:
        key = (frame.cell, frame.stream.endswith(SPOOLED))
        if frame.cell not in self.cells:
            return
        if key not in self._stretches:
            plan = {frame.cell: self.cells[frame.cell]}
            self._stretches[key] = _Stretch(
                plan, SensorStage(plan, {}), dict.fromkeys(plan[frame.cell].sensors, 0)
            )
        stretch = self._stretches[key]
        stretch.heard_us, waiting = now_us, stretch.waiting
        for state in stretch.sensors.handle(frame, 0, frame.time_us):
            if isinstance(state, State):
                stretch.newest_us[state.sensor] = state.time_us
                heapq.heappush(waiting, (state.time_us, next(self._numbers), state))
        while waiting and (waiting[0][0] <= min(stretch.newest_us.values()) or len(waiting) > _MOST_WAITING):
            self._judge(stretch, heapq.heappop(waiting)[2])

    def _judge(self, stretch: _Stretch, state: State) -> None:
        together = stretch.judges.get(None)
        key = state.sensor if together and state.time_us < together.data_us - IDLE_US else None
        judge = stretch.judges[key] = stretch.judges.get(key) or _Judge(
            CellStage(stretch.plan, {}, lambda _: 0)
        )
        # What bore out an earlier vacancy is not in this data. Life in the data still ends it.
        orders: list[Record] = [
            replace(c, action="confirm_vacant") if c.action == "set_vacant" and not judge.data_us else c
            for c in self._commands[state.cell]
            if judge.data_us < c.time_us <= state.time_us
        ]
        judge.data_us = max(judge.data_us, state.time_us)
        for given in [*orders, state]:
            for alarm in judge.cell.handle(given, 0, judge.data_us):
                if isinstance(alarm, Alarm) and alarm.life:
                    judge.open[alarm.id] = alarm
                    if not alarm.active:
                        self._ended.append((stretch.heard_us, judge.open.pop(alarm.id)))
