"""Power spectra, and the peaks in them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from processors.processor import Floats


@lru_cache(maxsize=256)
def hann(size: int) -> Floats:
    return np.hanning(size + 2)[1:-1]


def power_density(rows: Floats, rate_hz: float, points: int) -> Floats:
    """One-sided, for each hertz, through a Hann window; bin k is at k * rate_hz / points. A column for each channel."""
    window = hann(len(rows))
    weight = window.sum()
    lines = scipy.fft.rfft(((rows - window @ rows / weight).T * window).T, points, axis=0)
    density: Floats = (lines.real**2 + lines.imag**2) * (2 / (rate_hz * 0.75 * weight))
    return density


def quantile(values: Floats, share: float) -> Floats:
    """Along the first axis, without interpolation; many times cheaper than NumPy's on small arrays."""
    rank = int(share * (len(values) - 1) + 0.5)
    picked: Floats = np.partition(values, rank, axis=0)[rank]
    return picked


@dataclass(frozen=True)
class Spectrum:
    power: Floats
    step_hz: float

    def band(self, low_hz: float, high_hz: float) -> Floats:
        return self.power[max(0, round(low_hz / self.step_hz)) : round(high_hz / self.step_hz) + 1]

    def at(self, frequency_hz: float) -> float:
        return float(self.power[min(round(frequency_hz / self.step_hz), len(self.power) - 1)])

    def peaks_hz(self, low_hz: float, high_hz: float, most: int = 1) -> list[float]:
        """The strongest local maxima in a band, placed between bins. A slope that runs out of the band is none."""
        first = max(1, round(low_hz / self.step_hz))
        part = self.power[first - 1 : round(high_hz / self.step_hz) + 2]
        (tops,) = ((part[1:-1] > part[:-2]) & (part[1:-1] >= part[2:])).nonzero()
        peaks = []
        for top in tops[part[tops + 1].argsort()[::-1][:most]].tolist():
            left, middle, right = part[top : top + 3].tolist()
            peaks.append((first + top + (right - left) / (2 * (2 * middle - left - right))) * self.step_hz)
        return peaks
