"""Movement of the tag itself, and of things near it."""

from dataclasses import dataclass

import numpy as np

from processors.dsp.spectrum import quantile
from processors.processor import Floats
from processors.rfid.baseline import Baseline
from processors.rfid.dehop import Trace
from processors.rfid.reads import PHASE, Reads, half_turns

_MEDIAN_BEND = 1.65  # the median size of a second difference of unit noise


@dataclass(frozen=True)
class MovementSettings:
    travel_rad: float = 2.0  # in a second: 5 cm, where a deep breath covers 2
    travel_over_noise: float = 9.0
    over_breath: float = 3.5  # a sigh is about 2.5 usual breaths
    hiding_breath: float = 1.6
    over_noise: float = 12.0
    unexplained: tuple[float, float] = (2.5, 0.5)  # decibels and radians: more than an empty room ever shows
    fewest_steps: int = 4
    noise_learning: float = 0.1  # each second's weight in the phase noise
    width_s: float = 0.2  # of the smoothing
    least_restless: float = 0.5  # of `unexplained`, however small the breath
    least_disturbed: float = 0.6  # likewise


SETTINGS = MovementSettings()


class Travel:
    """How far the tag moves, from the phase within each dwell. It needs no offsets, so it works from the start."""

    def __init__(self) -> None:
        self.last_rad = 0.0
        self._noise_rad: float | None = None

    def is_moving(self, reads: Reads) -> bool:
        steps = half_turns(np.diff(reads.signals[:, PHASE]))
        within = (reads.paths[1:] == reads.paths[:-1]) & ~np.isnan(steps)
        if within.sum() < SETTINGS.fewest_steps:
            return False
        noise = float(quantile(np.abs(np.diff(steps[within])), 0.5)) / _MEDIAN_BEND
        before = noise if self._noise_rad is None else self._noise_rad
        self._noise_rad = before + SETTINGS.noise_learning * (min(noise, 2 * before + 0.01) - before)
        # On a fixed frequency the whole second is one dwell, and to and fro would cancel.
        parts = np.cumsum(~within) if (~within).sum() >= 3 else (reads.times_s[1:] * 5).astype(np.int64)
        self.last_rad = float(np.abs(np.bincount(parts[within], steps[within])).sum())
        return self.last_rad > SETTINGS.travel_rad + SETTINGS.travel_over_noise * self._noise_rad


def ranges(trace: Trace, length_s: float) -> Floats:
    """Of each signal, over the latest seconds."""
    return np.array([np.ptp(trace.line(mix, SETTINGS.width_s, length_s)) for mix in np.eye(2)])


def is_restless(trace: Trace, recent: Floats, baseline: Baseline) -> bool:
    """Whether `recent` ranges would hide a breath, though they are too small to call a disturbance."""
    limits = np.maximum(
        SETTINGS.hiding_breath * np.array(baseline.swings),
        SETTINGS.least_restless * np.array(SETTINGS.unexplained),
    )
    return bool((recent > np.maximum(limits, SETTINGS.over_noise * trace.noise)).any())


def is_disturbed(trace: Trace, recent: Floats, baseline: Baseline | None) -> bool:
    """Whether `recent` ranges are more than breathing explains."""
    limits = np.array(SETTINGS.unexplained)
    if baseline:
        limits = np.maximum(
            SETTINGS.over_breath * np.array(baseline.swings), SETTINGS.least_disturbed * limits
        )
    return bool((recent > np.maximum(limits, SETTINGS.over_noise * trace.noise)).any())
