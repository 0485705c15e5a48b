"""A cell's last hour, in 7 kB."""

import struct
from collections.abc import Iterator
from typing import NamedTuple, get_args

from schemas.records import SECOND_US, Activity, Counter, Level

STEP_S = 5
_STEPS = 3600 // STEP_S
_LEVELS: tuple[Level, ...] = (
    "well",
    "vacant",
    "not_monitored",
    "warning",
    "alarm",
)  # the last hides the rest
_STATES: tuple[Activity, ...] = get_args(Activity)
_PACKED = struct.Struct("<IBBHH")  # step, level, state, and both rates in tenths, with 0 for none


class Point(NamedTuple):
    time_us: int
    level: Level
    state: Activity
    breathing_bpm: float | None
    heart_bpm: float | None


class Trend:
    def __init__(self) -> None:
        self._data = bytearray()
        self._step, self._level = -1, 0

    def add(self, time_us: int, counter: Counter) -> None:
        """Keeps the first counter of each step, or a graver one."""
        step, level = time_us // (STEP_S * SECOND_US), _LEVELS.index(counter.level)
        if step == self._step:
            if level <= self._level:
                return
            del self._data[-_PACKED.size :]
        self._step, self._level = step, level
        rates = (
            (None, None) if counter.level == "not_monitored" else (counter.breathing_bpm, counter.heart_bpm)
        )
        tenths = (min(max(round(10 * (bpm or 0)), 0), 0xFFFF) for bpm in rates)
        self._data += _PACKED.pack(step, level, _STATES.index(counter.state), *tenths)
        del self._data[: -_STEPS * _PACKED.size]

    def points(self, now_us: int) -> Iterator[Point]:
        for step, level, state, breathing, heart in _PACKED.iter_unpack(bytes(self._data)):
            time_us = step * STEP_S * SECOND_US
            if 0 <= now_us - time_us <= _STEPS * STEP_S * SECOND_US:
                yield Point(
                    time_us, _LEVELS[level], _STATES[state], breathing / 10 or None, heart / 10 or None
                )
