"""Samples at any rate, even or not, onto an even grid."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats, Second

DELAY_S = 0.15  # the grid trails the samples, so that one at 8 Hz still lies on each side of every point


@lru_cache(maxsize=64)
def _edges_s(rate_hz: int, missed_s: int) -> Floats:
    return np.arange(-missed_s * rate_hz, rate_hz + 1) / rate_hz - DELAY_S


class Grid:
    """Averages fast samples, which keeps noise from folding down, and joins slow ones with straight lines."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._tail: tuple[Floats, Floats] | None = None

    def push(self, second: Second) -> Floats:
        """`rate_hz` rows for this second, and as many for each missed one. Values must be finite."""
        times_s, samples, missed_s = second.times_s, second.samples, second.missed_s
        tail_s, tail = self._tail or (np.array([-1.0]), samples[:1])
        keep = min(times_s.searchsorted(1 - 2 * DELAY_S).item(), len(times_s) - 1)
        self._tail = (times_s[keep:] - 1.0, samples[keep:])
        is_fast = len(times_s) >= 1.5 * self._rate_hz and not missed_s
        times_s = np.concatenate((tail_s - missed_s if missed_s else tail_s, times_s))
        samples = np.concatenate((tail, samples))
        edges_s = _edges_s(self._rate_hz, missed_s)
        averages = is_fast and times_s.item(-1) >= 1 - DELAY_S and times_s.item(0) <= -DELAY_S
        resample = self._average if averages else self._join
        if samples.shape[1] == 2:  # as one complex series, which halves the calls
            series = np.ascontiguousarray(samples, np.float64).view(np.complex128)[:, 0]
            return resample(edges_s, times_s, series)[:, None].view(np.float64)
        return np.array([resample(edges_s, times_s, series) for series in samples.T]).T

    def _join(self, edges_s: Floats, times_s: Floats, series: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.interp(edges_s[1:] - 0.5 / self._rate_hz, times_s, series))

    def _average(self, edges_s: Floats, times_s: Floats, series: NDArray[Any]) -> NDArray[Any]:
        area = np.zeros(len(series), series.dtype)
        np.add.accumulate((series[1:] + series[:-1]) * (times_s[1:] - times_s[:-1]), out=area[1:])
        at_edges = np.interp(edges_s, times_s, area)
        means: NDArray[Any] = (at_edges[1:] - at_edges[:-1]) * (self._rate_hz / 2)
        return means
