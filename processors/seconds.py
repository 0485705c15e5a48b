"""Regroups a stream's frames into whole seconds, so that no result depends on how the frames were cut."""

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats, Second
from schemas.records import SECOND_US, Frame

_MOST_ROWS = 200_000  # bounds memory when a device's clock stands still


class Seconds:
    """Seconds count from the stream's first sample. One is complete when a later sample arrives."""

    def __init__(self) -> None:
        self._times_us: NDArray[np.int64] = np.empty(0, np.int64)
        self._samples: Floats = np.empty((0, 0))
        self._start_us: int | None = None
        self._missed_s = 0

    def push(self, frame: Frame) -> list[Second]:
        """Raises ValueError, and keeps its state, if the frame is malformed or goes back in time."""
        times_us, narrow = frame.unpack()
        samples = narrow.astype(np.float64)
        if len(times_us) and len(self._times_us):
            if times_us.item(0) < self._times_us.item(-1):
                raise ValueError("the frame starts before the previous one ended")
            if len(self._times_us) > _MOST_ROWS and times_us[-1] - self._times_us[0] < SECOND_US:
                raise ValueError(f"more than {_MOST_ROWS} samples in one second")
            times_us = np.concatenate((self._times_us, times_us))
            samples = np.concatenate((self._samples, samples))
        if len(times_us):
            self._times_us, self._samples = times_us, samples
            if self._start_us is None:
                self._start_us = int(times_us[0])

        seconds = []
        while self._start_us is not None and len(self._times_us):
            empty_s = (self._times_us.item(0) - self._start_us) // SECOND_US
            self._start_us += empty_s * SECOND_US
            self._missed_s += empty_s
            end_us = self._start_us + SECOND_US
            if self._times_us.item(-1) < end_us and not (frame.last and self._reaches(end_us)):
                break
            seconds.append(self._take(end_us, frame))
        return seconds

    def _reaches(self, end_us: int) -> bool:
        """Whether the next sample, had there been one, would have fallen after `end_us`."""
        times_us = self._times_us
        period_us = (times_us[-1] - times_us[0]) / max(len(times_us) - 1, 1)
        return bool(times_us[-1] + 1.1 * period_us >= end_us)

    def _take(self, end_us: int, frame: Frame) -> Second:
        rows = int(self._times_us.searchsorted(end_us))
        times_s = (self._times_us[:rows] - (end_us - SECOND_US)) / SECOND_US
        samples = self._samples[:rows]
        second = Second(end_us, times_s, samples, frame.channels, frame.attributes, self._missed_s)
        self._times_us, self._samples = self._times_us[rows:], self._samples[rows:]
        self._start_us, self._missed_s = end_us, 0
        return second
