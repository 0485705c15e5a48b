"""A wave's frequency between the bins of a short transform, and a tracker that follows it from window to window."""

import math

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.dsp.hmm import Chain
from processors.dsp.peaks import local_maxima
from processors.processor import Floats

Lines = NDArray[np.complex128]
Band = tuple[float, float]


def _peaks(values: Floats, rate_hz: float, band_hz: Band) -> tuple[Lines, NDArray[np.intp]]:
    """The transform, with no taper and no padding, and the bins of its local maxima in the band."""
    lines = scipy.fft.rfft(values - values.mean())
    tops = local_maxima(np.abs(lines))
    hz = tops * rate_hz / len(values)
    return lines, tops[(hz >= band_hz[0]) & (hz <= band_hz[1])]


def _quinn_bin(lines: Lines, top: int) -> float:
    """Quinn's second estimator (1997); the plain bin where it breaks down."""

    def tau(x: float) -> float:
        root = math.sqrt(2 / 3)
        return math.log(3 * x * x + 6 * x + 1) / 4 - math.sqrt(6) / 24 * math.log(
            (x + 1 - root) / (x + 1 + root)
        )

    above, below = float((lines[top + 1] / lines[top]).real), float((lines[top - 1] / lines[top]).real)
    if max(above, below) > 1 - 1e-9:
        return top
    up, down = -above / (1 - above), below / (1 - below)
    shift = (up + down) / 2 + tau(up * up) - tau(down * down)
    return top + shift if abs(shift) <= 1 else top


def quinn_hz(values: Floats, rate_hz: float, band_hz: Band) -> float | None:
    lines, tops = _peaks(values, rate_hz, band_hz)
    return (
        _quinn_bin(lines, int(tops[np.abs(lines[tops]).argmax()])) * rate_hz / len(values)
        if len(tops)
        else None
    )


def centroid_hz(values: Floats, rate_hz: float, band_hz: Band) -> float | None:
    """The mean frequency of the highest peak and its two neighbours, by magnitude."""
    lines, tops = _peaks(values, rate_hz, band_hz)
    if not len(tops):
        return None
    bins = tops[np.abs(lines[tops]).argmax()] + np.array([-1, 0, 1])
    return float(np.average(bins, weights=np.abs(lines[bins]))) * rate_hz / len(values)


class FrequencyTracker:
    """A hidden random walk over a grid of frequencies (after Streit and Barrett, 1990), filtered forwards."""

    def __init__(self, band_hz: Band, step_hz: float, wander_hz: float) -> None:
        self._band_hz, self._wander_hz = band_hz, wander_hz
        self._grid_hz = np.arange(band_hz[0], band_hz[1], step_hz)
        steps = np.exp(-0.5 * ((self._grid_hz - self._grid_hz[:, None]) / wander_hz) ** 2) + 1e-6
        self._chain = Chain(np.full(len(steps), 1 / len(steps)), steps / steps.sum(axis=1, keepdims=True))
        self._belief: Floats | None = None

    def push(self, values: Floats, rate_hz: float) -> float | None:
        """The next window's frequency; None while the track is lost."""
        lines, tops = _peaks(values, rate_hz, self._band_hz)
        if not len(tops):
            self._belief = None
            return None
        peaks_hz = np.array([_quinn_bin(lines, top) for top in tops.tolist()]) * rate_hz / len(values)
        near = np.exp(-0.5 * ((self._grid_hz - peaks_hz[:, None]) / self._wander_hz) ** 2)
        emissions = np.abs(lines[tops]) @ near / np.abs(lines[tops]).sum()
        self._belief = self._chain.step(self._belief, np.log(emissions + 0.01))[0]
        if self._belief.max() < 5 / len(self._belief):
            return None
        return float(peaks_hz[np.abs(peaks_hz - self._grid_hz[self._belief.argmax()]).argmin()])
