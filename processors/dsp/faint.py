"""Breathing that is too faint for single breaths to stand out of the noise."""

from typing import NamedTuple

import numpy as np

from processors.dsp.spectrum import Spectrum, median
from processors.dsp.tones import line_strength
from processors.processor import Floats

_POINTS = 512
_BAND_HZ = (0.12, 0.7)  # above it lies a slow heart
_PROMINENCE = 16  # noise and drift pass this in about one window of a thousand


class Line(NamedTuple):
    frequency_hz: float
    strength: float


def faint_line(rows: Floats, rate_hz: float, noise: float) -> Line | None:
    """A line that stands over noise and drift, and lasts from the first half of `rows` to their end."""
    times = np.linspace(-1, 1, len(rows))
    trend = np.vander(times, 3)
    rows = rows - trend @ np.linalg.lstsq(trend, rows)[0]
    spectrum = Spectrum.of(rows, rate_hz, _POINTS)
    floor = max(median(spectrum.band(0.1, 0.8)), noise**2)
    for hz in spectrum.peaks_hz(*_BAND_HZ):
        drift = spectrum.band(0.03, max(0.04, hz - 0.09)).max() * (0.08 / hz) ** 2
        if spectrum.at(hz) > _PROMINENCE * max(floor, drift):
            half = len(rows) // 2
            early, late = line_strength(rows[:half], rate_hz, hz), line_strength(rows[half:], rate_hz, hz)
            if 0.55 < late / early < 2.5:
                return Line(hz, late)
    return None
