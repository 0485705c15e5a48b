"""A sensor's view of a chest on the even grid that the model takes."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats

Complexes = NDArray[np.complex128]

RATE_HZ = 20
DELAY_S = 0.15  # the grid trails the samples, so that one at 7 Hz still lies on each side of every point
_EDGES_S = np.arange(RATE_HZ + 1) / RATE_HZ - DELAY_S


class Trace(NamedTuple):
    """One second, or a row for each of many."""

    steps: Complexes
    """How far I + jQ moved from each point of the grid to the next."""
    blur: Floats
    """The power that was too quick for the grid, in each half of the second."""


def resample(edges_s: Floats, times_s: Floats, values: NDArray[Any]) -> tuple[Complexes, Floats]:
    """The mean and the variance of the values between each two edges. Slow samples are joined by lines."""
    knots_s = np.concatenate((times_s, edges_s))
    knots_s.sort()
    values = np.interp(knots_s, times_s, values - (origin := values[0]))
    widths_s, places = knots_s[1:] - knots_s[:-1], knots_s.searchsorted(edges_s)
    powers = np.abs(values) ** 2
    means = np.add.reduceat(np.append((values[1:] + values[:-1]) * widths_s, 0), places)[:-1] * (RATE_HZ / 2)
    squares = np.add.reduceat(np.append((powers[1:] + powers[:-1]) * widths_s, 0), places)[:-1] * (
        RATE_HZ / 2
    )
    return means + origin, np.maximum(squares - np.abs(means) ** 2, 0)


def as_trace(means: Complexes, variances: Floats, before: complex) -> Trace:
    steps = np.empty(len(means), np.complex128)
    steps[0], steps[1:] = means[0] - before, means[1:] - means[:-1]
    return Trace(steps.reshape(-1, RATE_HZ), variances.reshape(-1, 2, RATE_HZ // 2).sum(axis=2))


class Resampler:
    """A second at a time. Seconds that are missing are left out, and the ends joined without a step."""

    def __init__(self) -> None:
        self._tail: tuple[Floats, NDArray[Any]] | None = None
        self._last = 0j

    def push(self, times_s: Floats, values: NDArray[Any], continues: bool) -> Trace:
        """`values` are real for one channel, or I + jQ. They must be finite."""
        keep = max(int(times_s.searchsorted(1 - DELAY_S)) - 1, 0)
        tail, self._tail = self._tail if continues else None, (times_s[keep:] - 1, values[keep:])
        if tail:
            times_s, values = np.concatenate((tail[0], times_s)), np.concatenate((tail[1], values))
        means, variances = resample(_EDGES_S, times_s, values)
        before, self._last = self._last if tail else means[0], means[-1]
        return as_trace(means, variances, before)
