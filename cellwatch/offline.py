"""The agents' detection code, run over a recording with the recording's own clock."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.cell.monitor import CellMonitor
from processors.processor import Memory, Method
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
    track, monitor = Track(method, options or {}, memory), None
    counter, start_us, t = None, 0, 0
    for frame in frames:
        if monitor is None:
            start_us, monitor = frame.time_us, CellMonitor(frame.cell, [frame.sensor], profile, frame.time_us)
        for output in track.push(frame):
            time_us = output.state.time_us
            while (t := t + 1) < (time_us - start_us) // SECOND_US:
                counter = _newest(monitor.on_tick(start_us + t * SECOND_US), counter)
                yield Row(t, None, counter)
            counter = _newest(monitor.on_state(output.state, time_us), counter)
            yield Row(t, output, counter)


def _newest(records: list[Any], before: Counter | None) -> Counter | None:
    return records[-1] if records else before
