"""The period of a wave of any shape, from how well it matches itself. Pulses mislead a spectrum, not this."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from processors.dsp.peaks import local_maxima, peak_shifts
from processors.dsp.spectrum import Spectrum
from processors.processor import Floats

_POINTS = 2048
_MANY_CYCLES = 4.5
_NEARLY_AS_GOOD = 0.8  # a wave matches itself after two periods too, so the first good match is taken


@dataclass(frozen=True)
class Period:
    seconds: float
    clarity: float
    """The match after one period: 1 for an exact repeat, near 0 for noise."""
    purity: float
    """The share of the power that one steady sine of this period explains."""


@lru_cache(maxsize=256)
def _bell(width: float) -> Floats:
    bell: Floats = np.exp(-0.5 * (np.arange(-int(3 * width) - 1, int(3 * width) + 2) / width) ** 2)
    return bell


@lru_cache(maxsize=256)
def _bell_sums(width: float, size: int) -> Floats:
    return np.convolve(np.ones(size), _bell(width))


def smoothed(values: Floats, width: float, weights: Floats | None = None) -> Floats:
    """A weighted Gaussian mean around each sample; `width` is its standard deviation in samples."""
    bell = _bell(round(width, 1))
    middle = slice(len(bell) // 2, len(bell) // 2 + len(values))
    if weights is None:
        return np.convolve(values, bell)[middle] / _bell_sums(round(width, 1), len(values))[middle]
    return np.convolve(values * weights, bell)[middle] / np.convolve(weights, bell)[middle]


def self_match(values: Floats) -> Floats:
    """For each lag, the product of the overlapping parts against their mean energy (McLeod and Wyvill's measure)."""
    energy = np.cumsum(values**2)
    both = energy[::-1] + (energy[-1] - energy + values**2)
    match: Floats = 2 * np.correlate(values, values, "full")[len(values) - 1 :] / (both + 1e-300)
    return match


def find_period(values: Floats, rate_hz: float, shortest_s: float, longest_s: float) -> Period | None:
    """`values` must be free of drift. None if they do not turn against themselves and come back."""
    match = self_match(values)[: round(longest_s * rate_hz) + 2]
    against = np.flatnonzero(match < 0)
    if not len(against):
        return None
    tops = local_maxima(match)
    tops = tops[(tops > against[0]) & (match[tops] > 0)]
    if not len(tops):
        return None
    shifts = peak_shifts(match, tops)
    heights = match[tops] + (match[tops + 1] - match[tops - 1]) * shifts / 4
    best = int(np.argmax(heights >= _NEARLY_AS_GOOD * heights.max()))
    seconds = float(tops[best] + shifts[best]) / rate_hz
    if seconds < 0.85 * shortest_s:
        return None
    # With many cycles the line in the spectrum is far sharper than the match.
    power = np.abs(scipy.fft.rfft(values, _POINTS)) ** 2 * 2 / (len(values) * (values @ values))
    line = Spectrum(power, rate_hz / _POINTS)
    for line_hz in line.peaks_hz(0.82 / seconds, 1.18 / seconds):
        if len(values) / rate_hz * line_hz >= _MANY_CYCLES:
            seconds = 1 / line_hz
    return Period(seconds, min(float(heights[best]), 1), min(line.at(1 / seconds), 1))
