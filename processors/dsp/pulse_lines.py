"""How much of a wave is one pulse: a line in the spectrum with its overtones, against all the rest."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy

from processors.dsp.spectrum import Spectrum, quantile
from processors.processor import Floats

_STEP_HZ = 0.025


@dataclass(frozen=True)
class LineSettings:
    pulse_hz: tuple[float, float] = (0.48, 3.75)  # 29 to 225 a minute: past every profile's alarm limits
    band_hz: tuple[float, float] = (0.35, 5.0)
    # Power below a corner is weighted down: the lowest suits a sensor's own noise, the highest suits drift.
    corners_hz: tuple[float, float] = (0.7, 2.2)
    # Slow drift looks like a slow pulse, and reaches a share this much higher than other noise does.
    drift_share: float = 0.3
    drift_hz: tuple[float, float] = (0.6, 1.1)  # in full below the first, and not at all above the second
    wobble: float = 0.06  # a heart's rate varies by about this share within a window
    least_fundamental: float = 0.3  # of a pulse's power; with less, the line is half the real rate
    overtone: float = 1.5  # if half the rate explains this many times as much, the line is its overtone
    burst: float = 1.5  # times the usual level; what is stronger is a disturbance


SETTINGS = LineSettings()


@dataclass(frozen=True)
class Line:
    frequency_hz: float
    share: float
    """Of the band's power, from 0 for what white noise would give to 1 for all of it."""
    doubt: float
    """How much of that share drift could have given."""
    column: int


def calm(slopes: Floats, rate_hz: float) -> Floats:
    """A weight for each value that mutes bursts, so that one jolt does not spoil a whole window."""
    power = scipy.ndimage.uniform_filter1d(slopes**2, round(1.2 * rate_hz), axis=0)
    usual = SETTINGS.burst**2 * quantile(power[::4], 0.5)
    weights: Floats = np.minimum(1, (usual + 1e-300) / (np.abs(power) + 1e-300))
    return weights


@lru_cache(maxsize=64)
def _taper(size: int) -> Floats:
    window: Floats = scipy.signal.windows.tukey(size + 2, 0.5)[1:-1, None]
    return window


def _corners_hz(power: Floats) -> Floats:
    """For each column, the corner that makes the floor at 0.9 Hz as high as that at 3.5 Hz."""
    low, high = (
        quantile(power[round(start_hz / _STEP_HZ) : round(end_hz / _STEP_HZ)], 0.35)
        for start_hz, end_hz in ((0.35, 1.5), (2.2, 4.8))
    )
    rise = np.maximum(high / (low + 1e-300), 1.01)
    corners_hz: Floats = np.sqrt(
        np.clip((3.5**2 - rise * 0.9**2) / (rise - 1), *np.square(SETTINGS.corners_hz))
    )
    return corners_hz


class PulseLines:
    """The spectra of a window of slopes, with a column for each wave."""

    def __init__(self, slopes: Floats, rate_hz: float) -> None:
        self._length_s = len(slopes) / rate_hz
        bins = round(SETTINGS.band_hz[1] / _STEP_HZ)
        lines = scipy.fft.rfft(
            (slopes - slopes.mean(axis=0)) * _taper(len(slopes)), round(rate_hz / _STEP_HZ), axis=0
        )
        frequencies_hz = np.arange(bins)[:, None] * _STEP_HZ
        self._first = round(SETTINGS.band_hz[0] / _STEP_HZ)
        power = np.abs(lines[:bins]) ** 2
        corners_hz = _corners_hz(power)
        self._corners_hz: list[float] = corners_hz.tolist()
        self._power = power / (frequencies_hz**2 + corners_hz**2)
        self._power[: self._first] = 0
        self._sums = np.vstack((np.zeros(slopes.shape[1]), self._power.cumsum(axis=0))).T.tolist()

    def candidates(self, near_hz: float | None = None) -> list[Line]:
        """For each wave: its strongest line, those that it may be an overtone of, and the one at `near_hz`."""
        lines = []
        for column, power in enumerate(self._power.T):
            spectrum = Spectrum(power, _STEP_HZ)
            peaks_hz = spectrum.peaks_hz(*SETTINGS.pulse_hz)
            for centre_hz in [*(peak_hz / k for peak_hz in peaks_hz for k in (2, 3)), near_hz or 0]:
                width_hz = 0.2 * centre_hz if centre_hz == near_hz else 0.06 * centre_hz
                low_hz = max(centre_hz - width_hz, SETTINGS.pulse_hz[0])
                if low_hz < centre_hz:
                    peaks_hz += spectrum.peaks_hz(low_hz, min(centre_hz + width_hz, SETTINGS.pulse_hz[1]))
            shares = {peak_hz: self._share(column, peak_hz) for peak_hz in peaks_hz}
            lines += [
                Line(peak_hz, share, self._doubt(column, peak_hz), column)
                for peak_hz, share in shares.items()
                if not any(
                    abs(peak_hz / other_hz - k) < 0.15 and other > SETTINGS.overtone * share
                    for other_hz, other in shares.items()
                    for k in (2, 3)
                )
            ]
        return lines

    def _doubt(self, column: int, frequency_hz: float) -> float:
        slow_hz, fast_hz = SETTINGS.drift_hz
        slowness = min(max((fast_hz - frequency_hz) / (fast_hz - slow_hz), 0), 1)
        return SETTINGS.drift_share * slowness * (self._corners_hz[column] / SETTINGS.corners_hz[1]) ** 2

    def _share(self, column: int, frequency_hz: float) -> float:
        sums, parts, covered = self._sums[column], [], 0
        for k in (1, 2, 3):
            half_hz = min(1 / self._length_s + SETTINGS.wobble * k * frequency_hz, 0.3 * frequency_hz)
            low, high = (
                min(max(round(edge_hz / _STEP_HZ), self._first), len(sums) - 1)
                for edge_hz in (k * frequency_hz - half_hz, k * frequency_hz + half_hz + _STEP_HZ)
            )
            parts.append(sums[high] - sums[low])
            covered += high - low
        corner = self._corners_hz[column] / frequency_hz
        unweighted = [part * (1 + (corner / k) ** 2) for k, part in enumerate(parts, 1)]
        if unweighted[0] <= SETTINGS.least_fundamental * sum(unweighted):
            return 0.0
        chance = covered / (len(sums) - 1 - self._first)
        return float((sum(parts) / sums[-1] - chance) / (1 - chance))
