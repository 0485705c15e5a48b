"""Gathers a radar's reduced sweeps into one frame a second, on the host's clock."""

from collections import deque
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ingest.adapter import Publish
from ingest.framer import Framer
from ingest.sample_clock import SampleClock
from schemas.records import SECOND_US

_FRAME_US = SECOND_US * 9 // 10  # with the sweep that follows, about a second
_LONGEST_STEP_US = 60 * SECOND_US  # a longer one is a restart, or a clock that was set
_MOST_VALUES = 150_000  # keeps a frame under Kafka's limit of 1 MB
_CLOCK_MEMORY = 30  # frames: a host clock that is set forward is followed after this many


class Described(Protocol):
    @property
    def channels(self) -> Sequence[str]: ...
    @property
    def attributes(self) -> Mapping[str, str]: ...


class Batch:
    def __init__(self, framer: Framer, publish: Publish, source: Described) -> None:
        self._framer, self._publish, self._source = framer, publish, source
        self._clock = SampleClock()
        self._offsets_us: deque[int] = deque(maxlen=_CLOCK_MEMORY)
        self._device_us: list[int] = []
        self._rows: list[NDArray[np.float32]] = []
        self._newest_us: int | None = None
        self._seen_us = self._lost = 0

    def add(self, device_us: int, row: NDArray[np.float32], seen_us: int, lost: int = 0) -> None:
        """`device_us` is the sweep's time by the radar's clock, and `seen_us` its arrival by ours."""
        if device_us == self._newest_us:
            return
        if self._newest_us is not None and not 0 < device_us - self._newest_us < _LONGEST_STEP_US:
            self.flush()
            self._clock = SampleClock()
            self._offsets_us.clear()
            self._framer.restart()
        self._device_us.append(device_us)
        self._rows.append(row)
        self._newest_us, self._seen_us, self._lost = device_us, seen_us, self._lost + lost
        if device_us - self._device_us[0] >= _FRAME_US or len(self._rows) * len(row) > _MOST_VALUES:
            self.flush()

    def flush(self) -> None:
        if self._rows:
            # Sweeps that were held up on the way were not taken later, so the quickest arrival sets the clock.
            self._offsets_us.append(self._seen_us - self._device_us[-1])
            taken_us = self._device_us[-1] + min(self._offsets_us)
            times_us = self._clock.times_us(np.array(self._device_us), SECOND_US, taken_us)
            source = self._source
            self._publish(
                self._framer.frame(times_us, self._rows, source.channels, source.attributes, lost=self._lost)
            )
            self._device_us, self._rows, self._lost = [], [], 0
