"""The pulse, from the recoil of the head that a PIR sees beside a breathing ten times as large."""

from dataclasses import dataclass

import numpy as np
import scipy

from processors.dsp.spectrum import Spectrum
from processors.infrared.checks import PIR_HZ
from processors.processor import Floats, Rate

_POINTS = 1024
_STEP_HZ = PIR_HZ / _POINTS
_BINS = round(6 / _STEP_HZ)


@dataclass(frozen=True)
class PulseSettings:
    lowest_hz: float = 42 / 60
    highest_hz: float = 170 / 60
    window_s: int = 16  # longer, and the pulse's own wandering smears its line
    memory_s: float = 15  # earlier spectra fade over this long
    least_s: float = 9  # of spectra, on top of the first window
    prominence: float = 4.0  # over the spectrum around the line; averaged noise reaches 3
    lead: float = 2.0  # over the best line that is no multiple of this one
    root: float = 0.4  # this much of a line's power at half or a third of its frequency casts doubt on it
    floor_hz: float = 0.9  # the width of the spectrum around a line
    multiple_hz: float = 0.15  # a line this near to a multiple is that multiple
    faint_root: int = 5  # this many times less will do, if the next harmonic stands out too
    harmonic_prominence: float = 1.6
    harmonic_hz: float = 0.03  # a line this near to a harmonic of breathing may be it
    second_spread: float = 0.1  # plus this share of its frequency, at the second
    higher_spread: float = 0.06
    second_over_first: int = 4  # in acceleration
    over_harmonic_below: float = 1.5
    below_width_hz: float = 0.04


SETTINGS = PulseSettings()


class Pulse:
    def __init__(self) -> None:
        self._sum = np.zeros(_BINS)
        self._time_s = self._gathered_s = 0.0

    def update(self, trace: Floats, time_s: float, breathing_hz: float) -> Rate:
        """Every few seconds. `trace` is undisturbed up to now."""
        if len(trace) < SETTINGS.window_s * PIR_HZ:
            return Rate(reason="not at rest for long enough")
        # Each beat moves the head less than a breath does, but accelerates it harder.
        acceleration = np.diff(trace[-SETTINGS.window_s * PIR_HZ :], 2)
        power = Spectrum.of(acceleration, PIR_HZ, _POINTS, _BINS).power
        waited_s, self._time_s = time_s - self._time_s, time_s
        keep = np.exp(-waited_s / SETTINGS.memory_s)
        self._sum = keep * self._sum + power / (power[: _BINS // 2].sum() + 1e-300)
        self._gathered_s = self._gathered_s + waited_s if waited_s < SETTINGS.window_s else 0
        if self._gathered_s < SETTINGS.least_s:
            return Rate(reason="too few beats yet")
        return self._choose(breathing_hz)

    def _choose(self, breathing_hz: float) -> Rate:
        spectrum = Spectrum(self._sum, _STEP_HZ)
        floor = (
            scipy.ndimage.median_filter(self._sum, round(SETTINGS.floor_hz / _STEP_HZ), mode="nearest")
            + 1e-300
        )
        prominence = Spectrum(self._sum / floor, _STEP_HZ)

        peaks_hz = [
            hz
            for hz in spectrum.peaks_hz(SETTINGS.lowest_hz, SETTINGS.highest_hz, most=10)
            if prominence.at(hz) >= SETTINGS.prominence / 2 and not _is_breathing(spectrum, hz, breathing_hz)
        ]
        peaks_hz.sort(key=lambda hz: -spectrum.at(hz) / hz**2)  # in speed, a beat's first harmonic leads
        if not peaks_hz or prominence.at(peaks_hz[0]) < SETTINGS.prominence:
            return Rate(reason="no clear pulse")
        best_hz = peaks_hz[0]
        rivals_hz = [hz for hz in peaks_hz if abs(hz - best_hz * round(hz / best_hz)) > SETTINGS.multiple_hz]
        if any(
            SETTINGS.lead * spectrum.at(hz) / hz**2 > spectrum.at(best_hz) / best_hz**2 for hz in rivals_hz
        ):
            return Rate(reason="no clear pulse")
        if any(_is_harmonic(spectrum, prominence, best_hz, order) for order in (2, 3)):
            return Rate(reason="the pulse cannot be told from the breathing")
        return Rate(60 * best_hz, _quality(prominence.at(best_hz)))


def _is_harmonic(spectrum: Spectrum, prominence: Spectrum, hz: float, order: int) -> bool:
    """A slow pulse hides among the harmonics of breathing, and leaves its own to be taken for it."""
    root_hz = hz / order
    if root_hz < SETTINGS.lowest_hz:
        return False
    root = spectrum.at(root_hz) / spectrum.at(hz)
    return root > SETTINGS.root or (
        root > SETTINGS.root / SETTINGS.faint_root
        and prominence.at(hz + root_hz) > SETTINGS.harmonic_prominence
    )


def _quality(prominence: float) -> float:
    return prominence / (prominence + SETTINGS.prominence)


def _is_breathing(spectrum: Spectrum, hz: float, breathing_hz: float) -> bool:
    """Breathing's harmonics weaken as they rise; a line on one that outdoes the one before is something else."""
    order = round(hz / breathing_hz)
    if order <= 1:
        return True
    if (
        abs(hz - order * breathing_hz)
        > SETTINGS.harmonic_hz + (SETTINGS.second_spread if order == 2 else SETTINGS.higher_spread) * hz
    ):
        return False
    if order == 2:
        return spectrum.at(hz) < SETTINGS.second_over_first * spectrum.at(breathing_hz)
    below_hz = (order - 1) * breathing_hz
    return bool(
        spectrum.at(hz)
        < SETTINGS.over_harmonic_below
        * spectrum.band(below_hz - SETTINGS.below_width_hz, below_hz + SETTINGS.below_width_hz).max()
    )
