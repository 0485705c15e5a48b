"""All of alerting's parts, wired together. Records and ticks go in; nothing here blocks."""

import asyncio
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from alerting.access.labels import Labels
from alerting.alarms.announcer import Announcer
from alerting.alarms.attendance import Attendance
from alerting.alarms.backstop import Backstop
from alerting.alarms.case import OWN
from alerting.alarms.findings import Finding, Findings
from alerting.alarms.grouping import Grouper
from alerting.alarms.lifecycle import Lifecycle
from alerting.alarms.medical import MedicalCalls
from alerting.alarms.notices import Notices
from alerting.alarms.orders import Orders
from alerting.alarms.overload import Overload
from alerting.alarms.roster import Roster
from alerting.alarms.rounds import RoundBook
from alerting.alarms.watchdog import Watchdog
from alerting.alarms.watches import Watches
from alerting.bus.publisher import Publisher
from alerting.commissioning.mode import Commissioning
from alerting.config import TOPIC_ROUTE, Config, Units
from alerting.journal.writer import Journal
from alerting.live.consoles import Consoles
from alerting.live.wall import Wall
from alerting.night.drift_watch import DriftWatch
from alerting.night.keeper import NightKeeper
from alerting.reports.false_alarms import WatchedTime
from alerting.reports.metrics import Metrics
from alerting.routing import notices
from alerting.routing.router import Router, matches
from alerting.runtime.clock import Clock
from alerting.sinks.sink import Sink, is_over
from alerting.sinks.topic import Topic
from schemas.records import Alarm, Alert, Command, Counter, DeadLetter, Features, Priority, Record, State

_LATEST_US = 10**17  # the year 5138; a date cannot hold much more
_FAREWELL_S = 3  # well inside the time that a supervisor gives a role to stop


class AlertService:
    def __init__(self, config: Config, sinks: Mapping[str, Sink], clock: Clock) -> None:
        self.config, self.clock = config, clock
        self.journal = journal = Journal(config.journal_file, clock)
        self.wall = Wall(config.units, clock)
        self.night = NightKeeper(config.data_dir)
        self.publisher = Publisher()
        self.router = Router(
            dict(config.named_routes()), {**sinks, TOPIC_ROUTE: Topic(self.publisher)}, journal, clock
        )
        self.announcer = Announcer(config.site, self.wall.units, journal, self.router, clock)
        self.lifecycle = Lifecycle(config.alarms, journal, self.announcer, clock)
        self._grouper = Grouper(config.alarms.group_cells, self.lifecycle, journal, clock)
        self.notices = Notices(self.lifecycle, self._responders, clock)
        self.commissioning = Commissioning(
            self.wall, self.lifecycle, self._grouper, self.notices, self._is_watched, journal, clock
        )
        standing = self._grouper.standing() + self.commissioning.held()
        self._findings = Findings(standing, clock)
        self._were_down = {alarm.sensor for alarm in standing if alarm.kind == "route_down"}
        self.watchdog = Watchdog(self.wall, standing, clock)
        self._backstop = Backstop(self.wall, clock)
        self._overload = Overload(any(alarm.kind == "overloaded" for alarm in standing), clock)
        self.roster = Roster(self.wall, self.notices, self._is_routed, journal)
        self.orders = Orders(self.wall, self.notices, journal, clock)
        self.watches = Watches(
            config.alarms.watch_levels, self.wall, self.orders, self.notices, journal, clock
        )
        self.medical, self.labels = MedicalCalls(self.announcer, self.router, clock), Labels(journal)
        self.watched = WatchedTime(self.wall, journal, clock)
        self.rounds = RoundBook(config.rounds, self.wall, self._closer_s, journal, clock)
        self.attendance = Attendance(self.wall, self.lifecycle, self.rounds, self.orders, self.notices)
        unheard = any(alarm.kind == "no_console" for alarm in standing)
        self.consoles = Consoles(config.alarms.no_console_s, self.wall.units, unheard, clock)
        self.watchers: list[Callable[[], Iterable[Finding]]] = []
        """For what only the role around the service can find."""
        self._drift = DriftWatch(config.data_dir, config.alarms.drift_percent, self.lifecycle.cases(), clock)
        self.metrics = Metrics(self)

    def set_cells(self, units: Units) -> None:
        """A removed cell's technical alarms end by themselves; its life alarms still need their check."""
        self.roster.set_cells(units, {case.alarm.cell for case in self.lifecycle.cases() if case.alarm.life})

    def on_record(self, record: Record) -> None:
        if isinstance(record, Counter):
            if counter := self.wall.on_counter(record):
                self._backstop.on_counter(counter)
                self.orders.on_counter(counter)
                self.commissioning.on_counter(counter)
            if record.cell in self.wall.cells:
                self.night.observe(record)
        elif isinstance(record, Command):
            self.orders.on_command(record)
        elif isinstance(record, State):
            self.wall.on_state(record)
            self.metrics.on_state(record)
            self._overload.on_state(record)
            self.commissioning.on_state(record)
        elif isinstance(record, Features):
            self.wall.on_features(record)
        elif isinstance(record, Alarm):
            self._on_alarm(record)
        elif isinstance(record, DeadLetter):
            self.metrics.dead_letters += 1

    def tick(self) -> None:
        """Call about once a second."""
        self.notices.withdraw("site_stopped")
        self.roster.tick()
        self.orders.tick()
        self.watches.tick()
        self.watched.tick()
        self.commissioning.tick()
        for alarm in self.watchdog.lost_endings():
            self._on_alarm(alarm)
        for alarm, cells in list(self._findings.update(list(self._find()))):
            if not (self._is_unproven_ending(alarm) or self.commissioning.holds_back(alarm)):
                self._grouper.on_alarm(alarm, cells)
        self._grouper.tick(self.wall.failing)
        self.lifecycle.tick()
        self.router.tick(self._heartbeat, self._standing)

    async def say_farewell(self) -> None:
        """Tells the routes that watching stops. Call it after the last tick, once the router no longer runs."""
        detail = "cellwatch was stopped. No cell is watched until it starts again: check them in person."
        self.watched.write()
        self.commissioning.signal.write()
        self.notices.tell("site_stopped", detail, priority="high")
        sending, queues = asyncio.create_task(self.router.run()), self.router.queues.values()
        try:
            with suppress(TimeoutError):  # what is left goes out after the next start
                async with asyncio.timeout(_FAREWELL_S):
                    await asyncio.sleep(0.05)
                    while any(len(queue) and queue.failing_s() is None for queue in queues):
                        await asyncio.sleep(0.05)
        finally:
            sending.cancel()
            await asyncio.wait([sending])

    async def close(self) -> None:
        for queue in self.router.queues.values():
            await queue.sink.close()
        self.journal.close()
        self.night.close()

    def _on_alarm(self, alarm: Alarm) -> None:
        if not 0 <= alarm.raised_us < _LATEST_US:
            alarm = replace(alarm, raised_us=self.clock.now_us())
        if not self._is_unproven_ending(alarm):
            self.watchdog.on_alarm(alarm)
            if not self.commissioning.holds_back(alarm):
                self._grouper.on_alarm(alarm)

    def _is_unproven_ending(self, alarm: Alarm) -> bool:
        """Removing a cell is no evidence about its occupant."""
        removed = alarm.life and not alarm.active and alarm.cell not in self.wall.cells
        return removed and self.lifecycle.case_of(alarm.id) is not None

    def _responders(self, cells: Sequence[str], kind: str, priority: Priority, tier: int) -> list[str]:
        alert = replace(notices.heartbeat(self.config.site, 0, ""), kind=kind, priority=priority, tier=tier)
        units = self.announcer.units_of(cells)
        return [name for name, route in self.router.routes.items() if matches(route, alert, units)]

    def _is_routed(self, cell: str) -> bool:
        """A site with no routes at all has chosen to rely on its consoles."""
        calls_anyone = any(route.kind != "heartbeat" for route in self.router.routes.values())
        return not calls_anyone or bool(self._responders([cell], "no_breathing", "high", 1))

    def _is_watched(self, cell: str) -> bool:
        return bool(self.watches.on(cell))

    def _closer_s(self, cell: str) -> float | None:
        checks_s = [watch.check_s for watch in self.watches.on(cell)]
        if cell in self.orders.unseen:
            checks_s.append(self.config.alarms.unseen_check_s)
        return min(checks_s) if checks_s else None

    def _told(self) -> set[str]:
        """The cells to which a worker's alarm is calling staff, or has just brought them."""
        calling = [
            case.alarm for case in self.lifecycle.cases() if case.alarm.life
        ] + self._grouper.standing()
        calling += self.commissioning.held()  # these call as soon as the test ends
        cells = {alarm.cell for alarm in calling if alarm.priority != "low" and not alarm.id.startswith(OWN)}
        return cells | self.lifecycle.episodes.attended()

    def _find(self) -> Iterator[Finding]:
        yield from self.watchdog.findings()
        held = {alarm.cell for alarm in self._findings.standing() if alarm.life}
        yield from self._backstop.findings(self._told(), held)
        yield from self._overload.findings()
        yield from self.rounds.findings()
        yield from self.watches.findings()
        yield from self.consoles.findings()
        for watcher in self.watchers:
            yield from watcher()
        yield from self._drift.findings(self.wall.cells)
        yield from self.router.findings(not self.wall.reporting(), self._were_down)
        if trouble := self.journal.trouble():
            detail = f"The journal cannot be written: {trouble}. Alerts still go out; keep a paper log."
            yield Finding("journal_failed", "medium", detail)

    def _heartbeat(self) -> Alert:
        reporting = f"{self.wall.reporting()} of {len(self.wall.cells)} cells report"
        return notices.heartbeat(
            self.config.site, self.clock.now_us(), f"{reporting}. Journal head {self.journal.head}"
        )

    def _standing(self, route: str) -> Iterator[Alert]:
        for case in self.lifecycle.cases():
            if route in case.told and not is_over(alert := self.announcer.alert(case, "standing", case.id)):
                yield alert
