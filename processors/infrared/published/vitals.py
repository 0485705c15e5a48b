"""Rates counted over a minute: breathing from a thermopile's Haar feature, and pulse and breathing from a PIR.

As published, they give a number whatever is in front of the sensor.
"""

from functools import cache

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.infrared.checks import PIR_HZ
from processors.infrared.pictures import PICTURE_HZ, SIDE, Pictures, picture_of
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup

_WINDOW_S = 60
_EVERY_S = 5
_FILLING = Rate(reason="less than a minute of signal")
_HALF_BAND = np.array([-1, 0, 9, 16, 9, 0, -1]) / 32
_REACH = 3  # Palshikar's w, in seconds


@cache
def _filters() -> tuple[Floats, Floats, Floats]:
    return (
        scipy.signal.remez(31, [0, 0.15, 0.5, 5], [1, 0], fs=10),
        scipy.signal.remez(31, [0, 0.5, 1, 2, 3, 5], [0, 1, 0], fs=10),
        scipy.signal.butter(2, [0.1, 0.8], "band", fs=PIR_HZ, output="sos"),
    )


def _smoothed(trace: Floats, taps: Floats) -> Floats:
    """As long as the trace, so that a minute's count is of a whole minute."""
    return np.convolve(np.pad(trace, len(taps) // 2, "reflect", reflect_type="odd"), taps, "valid")


def haar_breaths(feature: Floats) -> int:
    slow = _smoothed(feature, _filters()[0])[::PICTURE_HZ]
    around = sliding_window_view(np.pad(slow, _REACH, "edge"), 2 * _REACH + 1)
    scores = slow - (around[:, :_REACH].min(axis=1) + around[:, -_REACH:].min(axis=1)) / 2
    peaks: list[int] = []
    for place in np.flatnonzero(scores > scores.mean()).tolist():
        if not peaks or place - peaks[-1] >= _REACH:
            peaks.append(place)
        elif slow[place] > slow[peaks[-1]]:
            peaks[-1] = place
    return len(peaks)


def pir_beats(trace: Floats) -> int:
    """Counts passages from below the dead zone to above it; the printed rule counts each beat twice."""
    acceleration = _smoothed(_smoothed(trace, _HALF_BAND)[::2], np.array([1.0, -2, 1]))
    pulse = scipy.signal.medfilt(_smoothed(acceleration, _filters()[1]), 3)
    signs = np.sign(pulse[np.abs(pulse) > 0.25 * pulse.std()])
    return int((np.diff(signs) > 0).sum())


def pir_breathing(trace: Floats) -> Rate:
    """The printed band lies at 3.5 to 6.5 Hz, where nobody breathes; this one is 6 to 48 a minute."""
    wave = scipy.signal.sosfiltfilt(_filters()[2], trace)
    peaks = scipy.signal.find_peaks(wave, distance=1.2 * PIR_HZ, prominence=wave.std())[0]
    if len(peaks) < 2:
        return Rate(reason="fewer than two peaks")
    return Rate(float(60 * PIR_HZ * (len(peaks) - 1) / (peaks[-1] - peaks[0])), 0.5)


class Haar:
    def __init__(self, _: Setup) -> None:
        self._pictures, self._history = Pictures(), History(PICTURE_HZ, _WINDOW_S)
        self._age_s, self._breathing = 0, _FILLING

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        rows = self._pictures.push(second)
        left, right = rows.reshape(-1, SIDE, 2, SIDE // 2).mean(axis=(1, 3)).T
        self._history.push(np.abs(left - right))
        self._age_s += 1
        if self._history.length_s >= _WINDOW_S and self._age_s % _EVERY_S == 0:
            self._breathing = Rate(float(haar_breaths(self._history.last(_WINDOW_S))), 0.5)
        waveform = self._history.last(1).tolist()
        return Reading(
            state="still", quality=0.5, breathing=self._breathing, waveform=waveform, picture=picture_of(rows)
        )


class FilterChains:
    def __init__(self, _: Setup) -> None:
        self._grid, self._history = Grid(PIR_HZ), History(PIR_HZ, _WINDOW_S)
        self._age_s, self._breathing, self._heart = 0, _FILLING, _FILLING

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        self._history.push(self._grid.push(second)[:, 0])
        self._age_s += 1
        if self._history.length_s >= _WINDOW_S and self._age_s % _EVERY_S == 0:
            trace = self._history.last(_WINDOW_S)
            self._breathing, self._heart = pir_breathing(trace), Rate(float(pir_beats(trace)), 0.5)
        waveform = self._history.last(1).tolist()
        return Reading(
            state="still", quality=0.5, breathing=self._breathing, heart=self._heart, waveform=waveform
        )
