"""Every metric that cellwatch exports."""

import time
from collections.abc import Iterable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry
from prometheus_client import Counter as Total
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from schemas.records import SECOND_US, Counter, DeadLetter, Level, Record, State, now_us

FRESH_S = 12  # counters come at least every 6 s


class Metrics(Collector):
    """Yields a cell's readings only while they are fresh; a labelled gauge would keep them for ever."""

    def __init__(self, cells: Iterable[str]) -> None:
        self._cells = list(cells)
        self._newest: dict[str, tuple[Counter, float, float]] = {}
        self.registry = CollectorRegistry()
        self.registry.register(self)
        self._lost = Total(
            "cellwatch_lost_packets",
            "Sensor packets that never arrived",
            ["cell", "sensor"],
            registry=self.registry,
        )
        self._dead = Total(
            "cellwatch_dead_letters", "Records that could not be read or processed", registry=self.registry
        )
        self.deliveries = Total(
            "cellwatch_deliveries",
            "Attempts to deliver an alert",
            ["route", "result"],
            registry=self.registry,
        )

    def observe(self, record: Record) -> None:
        if isinstance(record, Counter):
            self._newest[record.cell] = (
                record,
                time.monotonic(),
                max(0, now_us() - record.time_us) / SECOND_US,
            )
        elif isinstance(record, State) and record.cell in self._newest:
            self._lost.labels(record.cell, record.sensor).inc(max(0, record.lost))
        elif isinstance(record, DeadLetter):
            self._dead.inc()

    def fresh(self) -> dict[str, tuple[Counter, float]]:
        """Each reporting cell's counter, and how far behind the clock that was."""
        newest = ((cell, self._newest.get(cell)) for cell in self._cells)
        return {
            cell: (seen[0], seen[2]) for cell, seen in newest if seen and time.monotonic() - seen[1] < FRESH_S
        }

    def collect(self) -> Iterator[Metric]:
        def gauge(name: str, text: str, *labels: str) -> GaugeMetricFamily:
            return GaugeMetricFamily(f"cellwatch_{name}", text, labels=["cell", *labels])

        level = gauge("cell_level", "1 for the cell's level, 0 for the others", "level")
        alarm = gauge("alarm_active", "1 while an alarm's condition holds", "kind")
        sensor = gauge("sensor_up", "1 while a sensor has a vote", "sensor")
        since = gauge("seconds_since_breath", "The alarm counter")
        breathing = gauge("breathing_bpm", "Breaths a minute; absent without evidence")
        heart = gauge("heart_bpm", "Beats a minute; absent without evidence")
        lag = gauge("pipeline_lag_seconds", "From a sample to its counter reaching the exporter")
        fresh = self.fresh()
        for cell in self._cells:
            for name in get_args(Level):
                level.add_metric(
                    [cell, name], name == (fresh[cell][0].level if cell in fresh else "not_monitored")
                )
        for cell, (counter, lag_s) in fresh.items():
            lag.add_metric([cell], lag_s)
            for kind in counter.alarms:
                alarm.add_metric([cell, kind], 1)
            for status in counter.sensors:
                sensor.add_metric([cell, status.id], status.health == "ok")
            for family, value in (
                (since, counter.since_breath_s),
                (breathing, counter.breathing_bpm),
                (heart, counter.heart_bpm),
            ):
                if value is not None and counter.level != "not_monitored":
                    family.add_metric([cell], value)
        yield from (level, alarm, sensor, since, breathing, heart, lag)
