"""Every metric that cellwatch exports. docs/metrics.md describes them."""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from alerting.alarms.case import CaseState
from alerting.alarms.lifecycle import Lifecycle
from alerting.journal.writer import Journal
from alerting.live.consoles import Consoles
from alerting.live.wall import Wall
from alerting.reports.archive import SILENT_US
from alerting.routing.router import DOWN_AFTER_S, Router
from alerting.runtime.clock import Clock
from schemas.records import Level, State
from schemas.version import VERSION

_LEVELS = get_args(Level)


def _gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"cellwatch_{name}", text, labels=labels)


def _total(name: str, text: str, *labels: str) -> CounterMetricFamily:
    return CounterMetricFamily(f"cellwatch_{name}", text, labels=labels)


class Snapshot(Collector):
    """Metrics that no longer change, so that another thread can write them out."""

    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families


class Metrics:
    """Gives a cell's readings only while they are fresh; a labelled gauge would keep them for ever."""

    def __init__(
        self,
        wall: Wall,
        lifecycle: Lifecycle,
        router: Router,
        consoles: Consoles,
        journal: Journal,
        clock: Clock,
    ) -> None:
        self._wall, self._lifecycle, self._router = wall, lifecycle, router
        self._consoles, self._journal, self._clock = consoles, journal, clock
        self._lost: Counter[tuple[str, str]] = Counter()
        self.dead_letters = 0

    def on_state(self, state: State) -> None:
        if state.cell in self._wall.cells:
            self._lost[state.cell, state.sensor] += max(0, state.lost)

    def snapshot(self, archived_us: int | None = None) -> Snapshot:
        """`archived_us` is None for a site with no archive, and 0 if it is not known."""
        families = [*self._cells(), *self._routes(), *self._site()]
        if archived_us is not None:
            archive = _gauge("archive_up", "0 while the archive is not being written")
            archive.add_metric([], abs(self._clock.now_us() - archived_us) < SILENT_US)
            families.append(archive)
        return Snapshot(families)

    def _cells(self) -> Iterator[Metric]:
        level = _gauge("cell_level", "1 for the cell's level, 0 for the others", "cell", "level")
        alarm = _gauge("alarm_active", "1 while an alarm's condition holds", "cell", "kind")
        sensor = _gauge("sensor_up", "1 while a sensor has a vote", "cell", "sensor")
        since = _gauge("seconds_since_breath", "The alarm counter", "cell")
        breathing = _gauge("breathing_bpm", "Breaths a minute; absent without evidence", "cell")
        heart = _gauge("heart_bpm", "Beats a minute; absent without evidence", "cell")
        lag = _gauge("pipeline_lag_seconds", "From a sample to its counter reaching the exporter", "cell")
        now_s = self._clock.steady_s()
        for name, cell in self._wall.cells.items():
            counter = cell.fresh(now_s)
            for word in _LEVELS:
                level.add_metric([name, word], word == (counter.level if counter else "not_monitored"))
            if cell.is_arriving(now_s):
                lag.add_metric([name], cell.lag_s)
            if counter is None:
                continue
            for kind in counter.alarms:
                alarm.add_metric([name, kind], 1)
            for status in counter.sensors:
                sensor.add_metric([name, status.id], status.health == "ok")
            for family, value in (
                (since, counter.since_breath_s),
                (breathing, counter.breathing_bpm),
                (heart, counter.heart_bpm),
            ):
                if value is not None and counter.level != "not_monitored":
                    family.add_metric([name], value)
        yield from (level, alarm, sensor, since, breathing, heart, lag)

    def _routes(self) -> Iterator[Metric]:
        deliveries = _total("deliveries", "Attempts to deliver an alert", "route", "result")
        queued = _gauge("route_queued", "Alerts that a route has yet to deliver", "route")
        up = _gauge("route_up", "0 while alerts are not getting through a route", "route")
        for name, queue in self._router.queues.items():
            for result, count in queue.results.items():
                deliveries.add_metric([name, result], count)
            queued.add_metric([name], len(queue))
            up.add_metric([name], (queue.failing_s() or 0) < DOWN_AFTER_S)
        yield from (deliveries, queued, up)

    def _site(self) -> Iterator[Metric]:
        lost = _total("lost_packets", "Sensor packets that never arrived", "cell", "sensor")
        for (cell, sensor), count in self._lost.items():
            if cell in self._wall.cells:
                lost.add_metric([cell, sensor], count)
        cases = Counter((case.alarm.life, case.state) for case in self._lifecycle.cases())
        alarms = _gauge("alarms_open", "Alarms that are not closed", "life", "state")
        for life in (True, False):
            for state in get_args(CaseState)[:-1]:
                alarms.add_metric([str(life).lower(), state], cases[life, state])
        build = _gauge("build_info", "Always 1; the label gives the release", "version")
        build.add_metric([VERSION], 1)
        yield from (lost, alarms, build)
        for family, value in (
            (_total("dead_letters", "Records that could not be read or processed"), self.dead_letters),
            (_gauge("consoles", "Consoles that are open with their sound on"), self._consoles.count()),
            (_gauge("journal_up", "0 while the journal cannot be written"), not self._journal.trouble()),
        ):
            family.add_metric([], value)
            yield family
