"""One sensor alone in a cell, through the same detection as a site's."""

import math
from collections import deque
from dataclasses import replace
from typing import TextIO

import numpy as np

from cellwatch.site.model import plan_of, sensor_of
from ingest.adapter import SensorConfig
from processors.cell.monitor import CellMonitor
from processors.track import Output, Track
from schemas.records import SECOND_US, Alarm, Counter, Frame

CELL = "watched"
SHOWN_S = 30


class Session:
    def __init__(self, config: SensorConfig, profile: str, now_us: int) -> None:
        plan = plan_of(config)
        self._track, self._monitor = (
            Track(plan.method, plan.options),
            CellMonitor(CELL, [config.id], profile, now_us),
        )
        self.started_us, self._shows_life = now_us, sensor_of(config).shows_life
        self.counter: Counter | None = None
        self.alarms: dict[str, Alarm] = {}
        """Those that stand."""
        self._outputs: deque[Output] = deque(maxlen=SHOWN_S)

    def push(self, frame: Frame, now_us: int) -> None:
        for output in self._track.push(frame):
            self._outputs.append(output)
            self._keep(self._monitor.on_state(output.state, now_us))

    def tick(self, now_us: int) -> None:
        """Once a second."""
        self._keep(self._monitor.on_tick(now_us))

    def waveform(self, now_us: int, points: int) -> list[float]:
        """The last SHOWN_S seconds, with NaN where nothing was seen."""
        trace = [math.nan] * points
        for features, _, _ in self._outputs:
            end = points - (now_us - features.time_us) / SECOND_US * points / SHOWN_S
            start = end - points / SHOWN_S
            for point in (
                range(max(math.ceil(start), 0), min(math.ceil(end), points)) if features.waveform else ()
            ):
                count = len(features.waveform)
                trace[point] = features.waveform[min(int((point - start) / (end - start) * count), count - 1)]
        return trace

    def _keep(self, records: list[Counter | Alarm]) -> None:
        for record in records:
            if isinstance(record, Counter):
                self.counter = record if self._shows_life else replace(record, level="not_monitored")
            elif record.active:
                self.alarms[record.id] = record
            else:
                self.alarms.pop(record.id, None)


class Recorder:
    """Writes the table that `analyze` reads. Time without samples is a gap in it."""

    def __init__(self, file: TextIO) -> None:
        self._file = file
        self._channels: list[str] = []
        self._first_us = self._newest_us = 0

    def write(self, frame: Frame) -> None:
        """Raises OSError, and ValueError if the channels change."""
        times_us, samples = frame.unpack()
        if not len(times_us):
            return
        if not self._channels:
            self._channels, self._first_us = frame.channels, int(times_us[0])
            self._file.write(",".join(["time_s", *frame.channels]) + "\n")
        if frame.channels != self._channels:
            raise ValueError("the device now has other channels")
        self._first_us -= max(self._newest_us - int(times_us[0]), 0)  # a table's time never goes back
        self._newest_us = int(times_us[-1])
        rows = np.column_stack(((times_us - self._first_us) / SECOND_US, samples))
        np.savetxt(self._file, rows, ["%.4f", *["%.7g"] * len(frame.channels)], ",")
        self._file.flush()
