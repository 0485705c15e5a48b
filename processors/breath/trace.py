"""A sensor's view of a chest on the even grid that the model takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats

Complexes = NDArray[np.complex128]

RATE_HZ = 20
DELAY_S = 0.15  # the grid trails the samples, so that one at 7 Hz still lies on each side of every point
_EDGES_S = np.arange(RATE_HZ + 1) / RATE_HZ - DELAY_S
_APART_S, _OUTSIDE_S = 4.0, np.array([-1.5, 1.5])
_NONE: Floats = np.empty(0)


class Trace(NamedTuple):
    """One second, or a row for each of many."""

    steps: NDArray[Any]
    """How far I + jQ, or the one channel, moved from each point of the grid to the next."""
    blur: Floats
    """The power that was too quick for the grid, in each half of the second."""


class Samples(NamedTuple):
    """One sensor's second, after the one before it. That is empty at a start."""

    times_s: tuple[Floats, Floats]
    values: tuple[NDArray[Any], NDArray[Any]]
    before: complex | None
    """The grid's last point; None at a start."""


def resample(edges_s: Floats, times_s: Floats, values: NDArray[Any]) -> tuple[Complexes, Floats]:
    """The mean and the variance of the values between each two edges. Slow samples are joined by lines."""
    knots_s = np.concatenate((times_s, edges_s))
    knots_s.sort(stable=True)
    values = np.interp(knots_s, times_s, values)
    widths_s, places = (knots_s[1:] - knots_s[:-1]) * (RATE_HZ / 2), knots_s.searchsorted(edges_s)
    means, squares = (
        np.add.reduceat(np.append((part[1:] + part[:-1]) * widths_s, 0), places)[:-1]
        for part in (values, np.abs(values) ** 2)
    )
    return means, np.maximum(squares - np.abs(means) ** 2, 0)


def as_trace(means: Complexes, variances: Floats, before: Complexes) -> Trace:
    """Each argument has a row for each second."""
    steps = np.diff(means, prepend=before[:, None])
    return Trace(steps, variances.reshape(-1, 2, RATE_HZ // 2).sum(axis=2))


def trace_of(seconds: Sequence[Samples]) -> tuple[Trace, Complexes]:
    """A row for each sensor, and the grid's new last points. The seconds are laid end to end for one pass."""
    parts_s = [part for second in seconds for part in second.times_s]
    lengths = np.array([len(part) for part in parts_s])
    times_s = np.concatenate(parts_s) - np.array([1.0, 0.0] * len(seconds)).repeat(lengths)
    # Of the second before, the grid needs the last sample ahead of its first edge, and those after.
    is_kept, ends = np.append(times_s[1:] >= _EDGES_S[0], True), lengths.cumsum()[1::2]
    is_kept[ends - 1] = True
    firsts = np.append(0, is_kept.cumsum()[ends - 1])
    firsts, sizes, starts_s = firsts[:-1], np.diff(firsts), _APART_S * np.arange(len(seconds))
    values = np.concatenate([part for second in seconds for part in second.values])[is_kept]
    origins = values[firsts]  # or a large offset would drown the variance
    values, times_s = values - origins.repeat(sizes), times_s[is_kept] + starts_s.repeat(sizes)
    # A copy of each first and last sample, well outside the second, keeps neighbours apart.
    copies, outside_s = np.ones(len(values), int), (starts_s[:, None] + _OUTSIDE_S).ravel()
    copies[firsts] += 1
    copies[firsts + sizes - 1] += 1
    times_s, values, lasts = times_s.repeat(copies), values.repeat(copies), (sizes + 2).cumsum() - 1
    times_s[lasts - sizes - 1], times_s[lasts] = outside_s[::2], outside_s[1::2]
    means, variances = resample(
        np.append((starts_s[:, None] + _EDGES_S).ravel(), outside_s[-1]), times_s, values
    )
    means = means.reshape(len(sizes), -1)[:, :-1] + origins[:, None]
    variances = variances.reshape(len(sizes), -1)[:, :-1]
    before = np.array(
        [
            row if second.before is None else second.before
            for second, row in zip(seconds, means[:, 0].tolist(), strict=True)
        ]
    )
    return as_trace(means, variances, before), means[:, -1]


class Joiner:
    """Joins each second to the one before. Missing seconds are left out, and the ends meet without a step."""

    def __init__(self) -> None:
        self._times_s, self._values = _NONE, _NONE
        self.last: complex = 0.0

    def join(self, times_s: Floats, values: NDArray[Any], continues: bool) -> Samples:
        """`values` are real for one channel, or I + jQ. They must be finite."""
        if continues and len(self._times_s):
            joined = Samples((self._times_s, times_s), (self._values, values), self.last)
        else:
            joined = Samples((_NONE, times_s), (_NONE, values), None)
        self._times_s, self._values = times_s, values
        return joined
