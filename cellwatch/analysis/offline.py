"""The agents' detection code, run over a recording with the recording's own clock."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.cell.monitor import CellMonitor
from processors.processor import Memory, Method
from processors.together import Work, all_together
from processors.track import Output, Track
from schemas.records import SECOND_US, Activity, Counter, Frame

_CELL, _SENSOR = "recording", "file"


@dataclass(frozen=True)
class Row:
    """One second: the sensor's output (None in a gap in the data) and the cell's counter."""

    t: int
    output: Output | None
    counter: Counter | None

    @property
    def state(self) -> Activity:
        return self.output.state.state if self.output else "unknown"

    @property
    def breathing_bpm(self) -> float | None:
        return self.output.rates.breathing_bpm if self.output else None

    @property
    def heart_bpm(self) -> float | None:
        return self.output.rates.heart_bpm if self.output else None

    @property
    def alarms(self) -> list[str]:
        return self.counter.alarms if self.counter else []


def analyze(
    blocks: Iterable[Block],
    method: Method,
    profile: str = "standard",
    options: Mapping[str, Any] | None = None,
) -> Iterator[Row]:
    return analyze_frames(frames_of(blocks), method, profile, options)


def analyze_all(
    recordings: Iterable[Iterable[Block]], method: Method, profile: str = "standard"
) -> list[list[Row]]:
    """The rows of `analyze` for each, in a fraction of the time."""
    return all_together(
        [Analysis(method, profile, None, None).work(frames_of(blocks)) for blocks in recordings]
    )


def frames_of(blocks: Iterable[Block]) -> Iterator[Frame]:
    return to_frames(blocks, Framer(_CELL, _SENSOR, "file"), 0, frame_s=30)


def analyze_frames(
    frames: Iterable[Frame],
    method: Method,
    profile: str = "standard",
    options: Mapping[str, Any] | None = None,
    memory: Memory | None = None,
) -> Iterator[Row]:
    """A row for each second of one stream."""
    analysis = Analysis(method, profile, options, memory)
    for frame in frames:
        yield from analysis.push(frame)


class Analysis:
    """One sensor alone in a cell."""

    def __init__(
        self, method: Method, profile: str, options: Mapping[str, Any] | None, memory: Memory | None
    ) -> None:
        self._track, self._profile = Track(method, options or {}, memory), profile
        self._monitor: CellMonitor | None = None
        self._counter: Counter | None = None
        self._start_us = self._t = 0

    def push(self, frame: Frame) -> Iterator[Row]:
        return self._rows(frame, self._track.push(frame))

    def work(self, frames: Iterable[Frame]) -> Work[list[Row]]:
        rows: list[Row] = []
        for frame in frames:
            rows += self._rows(frame, (yield from self._track.work(frame)))
        return rows

    def _rows(self, frame: Frame, outputs: list[Output]) -> Iterator[Row]:
        if self._monitor is None:
            self._start_us = frame.time_us
            self._monitor = CellMonitor(frame.cell, [frame.sensor], self._profile, frame.time_us)
        for output in outputs:
            time_us = output.state.time_us
            t = (time_us - self._start_us) // SECOND_US
            while self._t + 1 < t:
                yield self._row(None, self._monitor.on_tick(self._start_us + (self._t + 1) * SECOND_US))
            records = self._monitor.on_state(output.state, time_us)
            if self._t < t:  # a report may fall in a second that has a row
                yield self._row(output, records)

    def _row(self, output: Output | None, records: list[Any]) -> Row:
        self._t += 1
        self._counter = records[-1] if records else self._counter
        return Row(self._t, output, self._counter)
