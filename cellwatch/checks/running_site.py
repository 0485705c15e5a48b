"""Learns from the bus what a running site makes of its sensors. It writes nothing and joins no group."""

import time
from collections.abc import Mapping
from contextlib import closing

from cellwatch.checks.devices import Key
from cellwatch.checks.evidence import Evidence
from cellwatch.site.model import EXTERNAL, sensor_of
from ingest.adapter import SensorConfig
from processors.cell.settings import SETTINGS
from schemas import topics
from schemas.bus import Bus
from schemas.records import Counter


def is_in_use(bus: Bus, configs: Mapping[Key, SensorConfig]) -> bool:
    """Whether a worker or an ingest role is at work, on any host. Blocks for as long as either may be quiet."""
    kinds = {sensor_of(config).name for config in configs.values() if config.kind != EXTERNAL}
    names = [topics.COUNTERS.name, *(topics.frames(kind).name for kind in kinds)]
    deadline_s = time.monotonic() + SETTINGS.silent_s
    with closing(bus.inbox(names)) as inbox:
        while time.monotonic() < deadline_s:
            if inbox.poll(0.2):
                return True
    return False


def read_counters(bus: Bus, configs: Mapping[Key, SensorConfig], wait_s: float) -> dict[Key, Evidence]:
    """Blocks until every sensor is settled, or for `wait_s`."""
    evidence = {key: Evidence() for key in configs}
    deadline_s = time.monotonic() + wait_s
    with closing(bus.inbox([topics.COUNTERS.name])) as inbox:
        while (now_s := time.monotonic()) < deadline_s:
            if all(heard.is_settled(now_s) for heard in evidence.values()):
                break
            for counter in inbox.poll(0.2):
                assert isinstance(counter, Counter)
                for status in counter.sensors:
                    if heard := evidence.get((counter.cell, status.id)):
                        heard.hear(status.health, status.detail, now_s)
    return evidence
