"""Regroups a stream's frames into whole seconds, so that no result depends on how the frames were cut."""

from bisect import bisect_left
from collections.abc import Sequence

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

    def push(self, frame: Frame) -> list[Second]:
        """Raises ValueError, and keeps its state, if the frame is malformed or goes back in time."""
        self._add(*frame.unpack())
        if not len(self._times_us):
            return []
        times_us = self._times_us.data  # gives plain numbers, at a fraction of the array's cost
        start_us = times_us[0] if self._start_us is None else self._start_us
        times_s = (self._times_us - start_us) % SECOND_US / SECOND_US
        seconds, first = [], 0
        while first < len(times_us):
            empty_s = (times_us[first] - start_us) // SECOND_US
            end_us = start_us + (empty_s + 1) * SECOND_US
            if times_us[-1] < end_us and not (frame.last and _reaches(times_us[first:], end_us)):
                break
            rows = slice(first, bisect_left(times_us, end_us))
            seconds.append(
                Second(end_us, times_s[rows], self._samples[rows], frame.channels, frame.attributes, empty_s)
            )
            first, start_us = rows.stop, end_us
        self._times_us, self._samples, self._start_us = (
            self._times_us[first:],
            self._samples[first:],
            start_us,
        )
        return seconds

    def _add(self, times_us: NDArray[np.int64], samples: NDArray[np.float32]) -> None:
        if not len(times_us):
            return
        if not len(self._times_us):
            self._times_us, self._samples = times_us, samples.astype(np.float64)
            return
        if times_us.item(0) < self._times_us.item(-1):
            raise ValueError("the frame starts before the previous one ended")
        if len(self._times_us) > _MOST_ROWS and times_us[-1] - self._times_us[0] < SECOND_US:
            raise ValueError(f"more than {_MOST_ROWS} samples in one second")
        self._samples = np.concatenate((self._samples, samples))
        self._times_us = np.concatenate((self._times_us, times_us))


def _reaches(times_us: Sequence[int], end_us: int) -> bool:
    """Whether the next sample, had there been one, would have fallen after `end_us`."""
    period_us = (times_us[-1] - times_us[0]) / max(len(times_us) - 1, 1)
    return times_us[-1] + 1.1 * period_us >= end_us
