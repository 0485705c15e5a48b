"""Every metric that cellwatch exports. docs/metrics.md describes them."""

import asyncio
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from alerting.alarms.case import CaseState
from alerting.errors import Unavailable
from alerting.reports.archive import SILENT_US
from alerting.reports.false_alarms import FalseAlarms, false_alarms
from alerting.routing.router import DOWN_AFTER_S
from alerting.runtime.threads import in_own_thread
from schemas.records import SECOND_US, Level, State
from schemas.version import VERSION

if TYPE_CHECKING:
    from alerting.service import AlertService

_LEVELS = get_args(Level)
_FALSE_OVER_S, _FALSE_EVERY_S = 7 * 86400, 60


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

    def __init__(self, service: "AlertService") -> None:
        self._service, self._wall, self._lifecycle = service, service.wall, service.lifecycle
        self._router, self._consoles = service.router, service.consoles
        self._journal, self._clock = service.journal, service.clock
        self._false: dict[str, FalseAlarms] = {}
        self._false_read_s = -math.inf
        self._lost: Counter[tuple[str, str]] = Counter()
        self.dead_letters = 0

    def on_state(self, state: State) -> None:
        if state.cell in self._wall.cells:
            self._lost[state.cell, state.sensor] += max(0, state.lost)

    async def refresh_false_alarms(self) -> None:
        """From the journal, so that the figure outlives a restart. A disk that hangs leaves it out."""
        if self._clock.steady_s() - self._false_read_s < _FALSE_EVERY_S:
            return
        self._false_read_s, to_us = self._clock.steady_s(), self._clock.now_us()
        period, found = (to_us - _FALSE_OVER_S * SECOND_US, to_us), {}
        facts = dict(self._wall.units), self._service.watched.unwritten()
        with suppress(Unavailable, TimeoutError):
            async with asyncio.timeout(2):
                found = await in_own_thread(partial(false_alarms, self._journal.path, *period, *facts))
        self._false = found

    def snapshot(self, archived_us: int | None = None) -> Snapshot:
        """`archived_us` is None for a site with no archive, and 0 if it is not known."""
        families = [*self._cells(), *self._shift(), *self._routes(), *self._site()]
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

    def _shift(self) -> Iterator[Metric]:
        profile = _gauge("cell_profile", "1 for the profile in force", "cell", "profile")
        overdue = _gauge("checks_overdue", "Cells whose check in person is overdue", "unit")
        watches = _gauge("watches", "People under a watch", "level")
        false = _gauge(
            "false_alarm_rate", "False alarms for each cell-day watched, over the last week", "unit"
        )
        tested = _gauge("cell_test_mode", "1 while a guided test keeps a cell's alarms from calling", "cell")
        for cell in self._service.commissioning.tests:
            tested.add_metric([cell], 1)
        yield tested
        late, levels = Counter[str](), Counter(dict.fromkeys(self._service.watches.levels, 0))
        for cell, unit in self._wall.units.items():
            late[unit or ""] += self._service.rounds.is_overdue(cell)
            if counter := self._wall.counter(cell):
                profile.add_metric([cell, counter.profile], 1)
        levels.update(watch.level for watch in self._service.watches.all())
        rates = {
            unit: rate.per_cell_day for unit, rate in self._false.items() if rate.per_cell_day is not None
        }
        for family, values in ((overdue, late), (watches, levels), (false, rates)):
            for label, value in values.items():
                family.add_metric([label], value)
        yield from (profile, overdue, watches, false)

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
