"""All of alerting's parts, wired together. Records and ticks go in; nothing here blocks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from alerting.alarms.announcer import Announcer
from alerting.alarms.findings import Finding, Findings
from alerting.alarms.grouping import Grouper
from alerting.alarms.lifecycle import Lifecycle
from alerting.alarms.rounds import RoundBook
from alerting.alarms.watchdog import Watchdog
from alerting.bus.publisher import Publisher
from alerting.config import TOPIC_ROUTE, Config, Units
from alerting.journal.writer import Journal
from alerting.live.consoles import Consoles
from alerting.live.wall import Wall
from alerting.night.keeper import NightKeeper
from alerting.reports.metrics import Metrics
from alerting.routing import notices
from alerting.routing.router import Router
from alerting.runtime.clock import Clock
from alerting.sinks.sink import Sink, is_over
from alerting.sinks.topic import Topic
from schemas.records import Alarm, Alert, Counter, DeadLetter, Features, Record, State

_LATEST_US = 10**17  # the year 5138; a date cannot hold much more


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
        standing = self._grouper.standing()
        self._findings = Findings(standing, clock)
        self._were_down = {alarm.sensor for alarm in standing if alarm.kind == "route_down"}
        self.watchdog = Watchdog(self.wall, standing, clock)
        self.rounds = RoundBook(config.rounds, self.wall, journal, clock)
        unheard = any(alarm.kind == "no_console" for alarm in standing)
        self.consoles = Consoles(config.alarms.no_console_s, self.wall.units, unheard, clock)
        self.metrics = Metrics(self.wall, self.lifecycle, self.router, self.consoles, journal, clock)

    def set_cells(self, units: Units) -> None:
        """A removed cell's technical alarms end by themselves; its life alarms still need their check."""
        added, removed = units.keys() - self.wall.units.keys(), self.wall.units.keys() - units.keys()
        self.wall.set_cells(units)
        self.journal.record("site.cells_changed", added=sorted(added), removed=sorted(removed))

    def on_record(self, record: Record) -> None:
        if isinstance(record, Counter):
            self.wall.on_counter(record)
            if record.cell in self.wall.cells:
                self.night.observe(record)
        elif isinstance(record, State):
            self.wall.on_state(record)
            self.metrics.on_state(record)
        elif isinstance(record, Features):
            self.wall.on_features(record)
        elif isinstance(record, Alarm):
            self._on_alarm(record)
        elif isinstance(record, DeadLetter):
            self.metrics.dead_letters += 1

    def tick(self) -> None:
        """Call about twice a second."""
        for alarm in self.watchdog.lost_endings():
            self._on_alarm(alarm)
        for alarm, cells in list(self._findings.update(self._find())):
            self._grouper.on_alarm(alarm, cells)
        self._grouper.tick(self.wall.failing)
        self.lifecycle.tick()
        self.router.tick(self._heartbeat, self._standing)

    async def close(self) -> None:
        for queue in self.router.queues.values():
            await queue.sink.close()
        self.journal.close()
        self.night.close()

    def _on_alarm(self, alarm: Alarm) -> None:
        if not 0 <= alarm.raised_us < _LATEST_US:
            alarm = replace(alarm, raised_us=self.clock.now_us())
        self.watchdog.on_alarm(alarm)
        self._grouper.on_alarm(alarm)

    def _find(self) -> Iterator[Finding]:
        yield from self.watchdog.findings()
        yield from self.rounds.findings()
        yield from self.consoles.findings()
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
