"""Power spectra, and the peaks in them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from processors.dsp.peaks import local_maxima
from processors.processor import Floats


@lru_cache(maxsize=256)
def hann(size: int) -> Floats:
    return np.hanning(size + 2)[1:-1]


@lru_cache(maxsize=512)
def _taper(size: int, rate_hz: float) -> tuple[Floats, Floats]:
    """Weights for the mean under a Hann window, and the window scaled to give a density."""
    window = hann(size)
    weight = window.sum()
    return window / weight, window * (2 / (rate_hz * 0.75 * weight)) ** 0.5


def power_density(rows: Floats, rate_hz: float, points: int, bins: slice = slice(None)) -> Floats:
    """One-sided, for each hertz, through a Hann window; bin k is at k * rate_hz / points. A column for each channel."""
    weights, window = _taper(len(rows), rate_hz)
    sizes = np.abs(np.fft.rfft((rows - weights.dot(rows)).T * window, points).T[bins])
    return sizes * sizes


def quantile(values: Floats, share: float) -> Floats:
    """Along the first axis, without interpolation; many times cheaper than NumPy's on small arrays."""
    rank = int(share * (len(values) - 1) + 0.5)
    ordered = values.copy()
    ordered.partition(rank, axis=0)
    picked: Floats = ordered[rank]
    return picked


def median(values: Floats) -> float:
    """Of one series; many times cheaper than NumPy's on a short one."""
    ordered = np.sort(values)
    return float(ordered.item(len(values) // 2) + ordered.item((len(values) - 1) // 2)) / 2


class Spectrum(NamedTuple):
    power: Floats
    step_hz: float

    @classmethod
    def of(cls, rows: Floats, rate_hz: float, points: int, bins: int | None = None) -> "Spectrum":
        """The power density of all channels together, in the lowest `bins`."""
        if rows.ndim > 1 and rows.shape[1] == 1:
            rows = rows[:, 0]
        power = power_density(rows, rate_hz, points, slice(bins))
        return cls(power if power.ndim == 1 else power.sum(axis=1), rate_hz / points)

    def band(self, low_hz: float, high_hz: float) -> Floats:
        return self.power[max(0, round(low_hz / self.step_hz)) : round(high_hz / self.step_hz) + 1]

    def at(self, frequency_hz: float) -> float:
        return self.power.item(min(round(frequency_hz / self.step_hz), len(self.power) - 1))

    def peaks_hz(self, low_hz: float, high_hz: float, most: int = 1) -> list[float]:
        """The strongest local maxima in a band, placed between bins. A slope that runs out of the band is none."""
        first = max(1, round(low_hz / self.step_hz))
        part = self.power[first - 1 : round(high_hz / self.step_hz) + 2]
        if most == 1 and len(part) > 2:  # the band's highest bin nearly always is a peak
            top = part[1:-1].argmax().item()
            left, middle, right = part[top : top + 3].tolist()
            if left < middle >= right:
                return [self._place_hz(first + top, left, middle, right)]
        tops = local_maxima(part)
        return [
            self._place_hz(first - 1 + top, *part[top - 1 : top + 2].tolist())
            for top in tops[part[tops].argsort()[: -most - 1 : -1]].tolist()
        ]

    def _place_hz(self, top: int, left: float, middle: float, right: float) -> float:
        return (top + (right - left) / (2 * (2 * middle - left - right))) * self.step_hz
