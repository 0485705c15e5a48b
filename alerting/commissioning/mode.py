"""Test mode: while a cell is tested, its new alarms go to the journal as tests and to nobody else.

That lessens cover, so every doubt ends it, and whatever still holds then is raised at once.
"""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from alerting.alarms.grouping import Grouper
from alerting.alarms.lifecycle import Lifecycle
from alerting.alarms.notices import Notices
from alerting.commissioning.judge import judge
from alerting.commissioning.report import ENTRY, Attempt, Report, load_report
from alerting.commissioning.signal import SignalHistory
from alerting.commissioning.steps import Step
from alerting.errors import Missing, Refused
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US, Alarm, Counter, State

Standing = Literal["never", "passed", "failed", "changed"]

LONGEST_MINUTES = 30
IDLE_S = 300  # time to walk to the next place; a tester who is called away must not leave the cell quiet
LAG_S = 6  # the last second of a step may wait in a packet, and then in the pipeline
_NOTICE = "test_mode"
_TECHNICAL = ("sensor_fault", "not_monitored")


@dataclass
class Running:
    step: Step
    started_us: int
    started_s: float
    states: list[State] = field(default_factory=list)


@dataclass
class CellTest:
    report: Report
    held: dict[str, Alarm] = field(default_factory=dict)
    """The test alarms whose conditions hold."""
    earlier: frozenset[str] = frozenset()
    """The alarms that stood when it began. They go on as usual."""
    # On the steady clock, so that setting the time lengthens no test, and a restart ends it.
    last_s: float = -math.inf
    idle_s: float = -math.inf
    running: Running | None = None

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "CellTest":
        return cls(load_report(saved["report"]), {alarm["id"]: Alarm(**alarm) for alarm in saved["held"]})


class Commissioning:
    def __init__(
        self,
        wall: Wall,
        lifecycle: Lifecycle,
        grouper: Grouper,
        notices: Notices,
        is_watched: Callable[[str], bool],
        journal: Journal,
        clock: Clock,
    ) -> None:
        self._wall, self._lifecycle, self._grouper, self._notices = wall, lifecycle, grouper, notices
        self._is_watched, self._journal, self._clock = is_watched, journal, clock
        self.tests = journal.restore("cell_test", CellTest.load)
        self.reports = journal.restore("test_report", load_report)
        """Each cell's last test that passed or failed."""
        self.signal = SignalHistory(wall, journal, clock)

    def standing(self, cell: str) -> Standing:
        if (report := self.reports.get(cell)) is None:
            return "never"
        if report.verdict != "passed":
            return "failed"
        return "passed" if self._has_sensors_of(report) else "changed"

    def until_us(self, cell: str) -> int | None:
        """When test mode ends at the latest, to the second."""
        if (test := self.tests.get(cell)) is None:
            return None
        ends_s = self._clock.now_us() / SECOND_US + max(0, test.last_s - self._clock.steady_s())
        return round(ends_s) * SECOND_US

    def find(self, cell: str) -> CellTest:
        if cell not in self.tests:
            raise Missing("No test is running in this cell. It may have ended by itself.")
        return self.tests[cell]

    def start(self, cell: str, actor: str, minutes: float, looked_in: bool) -> None:
        kinds, counter = self._wall.find(cell).kinds, self._wall.counter(cell)
        if cell in self.tests:
            raise Refused("A test is running in this cell already.")
        if other := next((c for c, test in self.tests.items() if test.report.started_by == actor), None):
            raise Refused(f"You are testing {other}. End that test first.")
        if cause := self._obstacle(cell):
            raise Refused(f"The test cannot start: {cause}.")
        assert counter
        if counter.level in ("warning", "alarm") or set(counter.alarms) - set(_TECHNICAL):
            raise Refused(
                "The sensors show a pause or an alarm. Go and look; if nobody is there, set it vacant."
            )
        if not counter.sensors:
            raise Refused("The cell has no sensor to test.")
        if counter.vacant_until_us is None and not looked_in:
            raise Refused(
                "The cell is not vacant. Look in, and confirm that nobody but your volunteer is there."
            )
        sensors, now_s = {s.id: kinds.get(s.id, "") for s in counter.sensors}, self._clock.steady_s()
        self.tests[cell] = test = CellTest(
            Report(cell, actor, self._clock.now_us(), sensors),
            earlier=frozenset(alarm.id for alarm in self._grouper.standing()),
            last_s=now_s + minutes * 60,
            idle_s=now_s + IDLE_S,
        )
        self._save(test)
        until_us = test.report.started_us + round(minutes * 60 * SECOND_US)
        self._journal.record(
            "cell.test_started", actor=actor, cell=cell, until_us=until_us, looked_in=looked_in
        )
        detail = (
            f"{actor} is testing the sensors. For up to {minutes:g} min this cell's alarms call nobody. "
            "If anyone but a volunteer is in it, end the test."
        )
        self._notices.tell(_NOTICE, detail, [cell], actor=actor)

    def begin_step(self, cell: str, step: Step) -> None:
        """A step that is under way is dropped."""
        test, now_s = self.find(cell), self._clock.steady_s()
        if now_s + step.seconds + LAG_S > test.last_s:
            raise Refused("Too little of the test's time is left for this step.")
        test.running = Running(step, self._clock.now_us(), now_s)
        test.idle_s = now_s + step.seconds + LAG_S + IDLE_S

    def skip_step(self, cell: str, step: Step, actor: str, reason: str) -> None:
        test = self.find(cell)
        if not step.can_be_skipped:
            raise Refused("This step cannot be skipped.")
        if (before := test.report.latest().get(step.name)) and before.result == "fail":
            raise Refused("This step has failed, so it cannot be skipped.")
        test.report.add(Attempt(step.name, self._clock.now_us(), "skipped", f"{actor}: {reason}"))
        self._save(test)

    def end(self, cell: str, actor: str | None, ending: str) -> Report:
        test = self.find(cell)
        del self.tests[cell]
        for alarm in test.held.values():
            self._grouper.on_alarm(alarm)
        for case in self._lifecycle.cases():
            if case.is_notice and (case.alarm.kind, case.alarm.cell) == (_NOTICE, cell):
                self._lifecycle.close(case, actor)
        report = test.report
        report.ended_us, report.ending = self._clock.now_us(), ending
        note = f"{report.verdict.capitalize()}. {ending}"
        self._journal.record(ENTRY, actor=actor, cell=cell, note=note, report=asdict(report))
        self._journal.drop("cell_test", cell)
        if report.verdict != "incomplete":
            self.reports[cell] = report
            self._journal.put("test_report", cell, asdict(report))
        if report.verdict == "passed":
            self.signal.start_again(cell)
        return report

    def held(self) -> list[Alarm]:
        return [alarm for test in self.tests.values() for alarm in test.held.values()]

    def holds_back(self, alarm: Alarm) -> bool:
        """Takes every alarm record, and says whether it is a test's."""
        if (test := self.tests.get(alarm.cell)) is None:
            return False
        before = test.held.get(alarm.id)
        if before is None:
            if not self._is_of(test, alarm):
                return False
            test.report.test_alarms.append(alarm.kind)
            self._note("test_raised", alarm)
        if alarm.active:
            test.held[alarm.id] = alarm
        else:
            test.held.pop(alarm.id, None)
            self._lifecycle.episodes.close(alarm)  # read again after the test, it must not pass for news
            self._note("test_cleared", alarm)
        if before is None or not alarm.active:
            self._save(test)
        return True

    def on_counter(self, counter: Counter) -> None:
        if self._is_ordinary(counter.cell):
            self.signal.on_counter(counter)

    def on_state(self, state: State) -> None:
        if self._is_ordinary(state.cell):
            self.signal.on_state(state)
        elif (test := self.tests.get(state.cell)) and test.running:
            test.running.states.append(state)
            if state.sensor in test.report.sensors:
                test.report.sensors[state.sensor] = state.kind

    def tick(self) -> None:
        now_s = self._clock.steady_s()
        for cell, test in list(self.tests.items()):
            if (running := test.running) and now_s - running.started_s >= running.step.seconds + LAG_S:
                test.report.add(judge(running.step, running.started_us, test.report.sensors, running.states))
                test.running = None
                self._save(test)
            if cause := self._lapse(test, now_s) or self._obstacle(cell):
                self.end(cell, None, f"It ended by itself: {cause}.")
        self.signal.tick()

    def _lapse(self, test: CellTest, now_s: float) -> str | None:
        if test.last_s == -math.inf:
            return "cellwatch was restarted"
        if now_s >= test.last_s:
            return "its time ran out"
        if now_s >= test.idle_s:
            return f"no step was begun for {IDLE_S // 60} minutes"
        return None if self._has_sensors_of(test.report) else "the cell's sensors were changed"

    def _obstacle(self, cell: str) -> str | None:
        if any(case.alarm.life and case.alarm.cell == cell for case in self._lifecycle.cases()):
            return "a life alarm is open in the cell"
        if self._is_watched(cell):
            return "someone in the cell is under a watch"
        return None if self._wall.counter(cell) else "no data is coming from the cell"

    def _has_sensors_of(self, report: Report) -> bool:
        counter = cell.counter if (cell := self._wall.cells.get(report.cell)) else None
        return counter is None or {sensor.id for sensor in counter.sensors} == set(report.sensors)

    def _is_of(self, test: CellTest, alarm: Alarm) -> bool:
        """What began before the test is none of its doing, however late the record comes."""
        return (
            (alarm.life or alarm.kind in _TECHNICAL)
            and alarm.raised_us >= test.report.started_us
            and alarm.id not in test.earlier
            and self._lifecycle.case_of(alarm.id) is None
            and self._lifecycle.episodes.is_news(alarm)
        )

    def _is_ordinary(self, cell: str) -> bool:
        return cell not in self.tests and not self._lifecycle.shelves.out_of_service(cell)

    def _note(self, change: str, alarm: Alarm) -> None:
        facts = {"kind": alarm.kind, "sensor": alarm.sensor, "detail": alarm.detail, "test": True}
        self._journal.record(f"alarm.{change}", actor=None, cell=alarm.cell, alarm=alarm.id, **facts)

    def _save(self, test: CellTest) -> None:
        saved = {"report": asdict(test.report), "held": [asdict(alarm) for alarm in test.held.values()]}
        self._journal.put("cell_test", test.report.cell, saved)
