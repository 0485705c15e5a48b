"""Samples at any rate, even or not, onto an even grid."""

import numpy as np

from processors.processor import Floats, Second

DELAY_S = 0.15  # the grid trails the samples, so that one at 8 Hz still lies on each side of every point


class Grid:
    """Averages fast samples, which keeps noise from folding down, and joins slow ones with straight lines."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._tail: tuple[Floats, Floats] | None = None

    def push(self, second: Second) -> Floats:
        """`rate_hz` rows for this second, and as many for each missed one. Values must be finite."""
        times_s, samples = second.times_s, second.samples
        tail_s, tail = self._tail or (np.array([-1.0]), samples[:1])
        keep = min(int(times_s.searchsorted(1 - 2 * DELAY_S)), len(times_s) - 1)
        self._tail = (times_s[keep:] - 1, samples[keep:])
        is_fast = len(times_s) >= 1.5 * self._rate_hz
        times_s = np.concatenate((tail_s - second.missed_s, times_s))
        samples = np.concatenate((tail, samples))
        edges_s = np.arange(-second.missed_s * self._rate_hz, self._rate_hz + 1) / self._rate_hz - DELAY_S
        if not is_fast or second.missed_s or times_s[-1] < edges_s[-1] or times_s[0] > edges_s[0]:
            return _interpolate(edges_s[1:] - 0.5 / self._rate_hz, times_s, samples)
        area = np.zeros_like(samples)
        np.cumsum((samples[1:] + samples[:-1]) * (times_s[1:] - times_s[:-1])[:, None], axis=0, out=area[1:])
        at_edges = _interpolate(edges_s, times_s, area)
        return (at_edges[1:] - at_edges[:-1]) * (self._rate_hz / 2)


def _interpolate(at_s: Floats, times_s: Floats, columns: Floats) -> Floats:
    return np.array([np.interp(at_s, times_s, column) for column in columns.T]).T
