"""The published rate estimators. The t-test says when there is no breathing to give a rate for."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from processors.dsp.frequency import FrequencyTracker, centroid_hz, quinn_hz
from processors.dsp.periodicity import smoothed
from processors.dsp.rate_fusion import RateFusion
from processors.rfid.published.frame import Judge, Verdict
from processors.rfid.published.signals import RATE_HZ, Signals
from processors.rfid.published.t_test import TTest

Measure = Callable[[Signals, Verdict], float | None]
"""Called once a second, with the t-test's verdict; gives breaths a minute."""

_BAND_HZ = (6 / 60, 90 / 60)
_SHORT_S, _LONG_S = 6, 15  # the published window, and one that can resolve a slow breath


class _Rated:
    def __init__(self, training: Signals, measure: Measure) -> None:
        self._test, self._measure = TTest(training), measure

    def step(self, signals: Signals) -> Verdict:
        verdict = self._test.step(signals)
        return replace(verdict, bpm=self._measure(signals, verdict))


def rated(measure: Callable[[], Measure]) -> Callable[[Signals], Judge]:
    return lambda training: _Rated(training, measure())


def _bpm(frequency_hz: float | None) -> float | None:
    return frequency_hz and 60 * frequency_hz


def counting() -> Measure:
    """Changes from still to moving."""
    windows: deque[bool] = deque(maxlen=2 * _SHORT_S + 1)

    def measure(_: Signals, verdict: Verdict) -> float:
        windows.extend(verdict.still)
        return sum(before and not after for before, after in pairwise(windows)) * 60 / _SHORT_S

    return measure


def slope() -> Measure:
    """Changes of the slope's sign, two to a breath."""

    def measure(signals: Signals, _: Verdict) -> float:
        levels = smoothed(signals.power_db(_SHORT_S + 0.4), 0.3 * RATE_HZ)[:: RATE_HZ // 5]
        return np.count_nonzero(np.diff(np.diff(levels) > 0)) / 2 * 60 / _SHORT_S

    return measure


def centroid(window_s: int = _LONG_S) -> Measure:
    return lambda signals, _: _bpm(
        centroid_hz(smoothed(signals.power_db(window_s), 0.15 * RATE_HZ), RATE_HZ, _BAND_HZ)
    )


def quinn() -> Measure:
    return lambda signals, _: _bpm(quinn_hz(signals.power_db(_LONG_S), RATE_HZ, _BAND_HZ))


def tracked() -> Measure:
    tracker = FrequencyTracker(_BAND_HZ, step_hz=1 / 60, wander_hz=2 / 60)
    return lambda signals, _: _bpm(tracker.push(signals.power_db(_LONG_S), RATE_HZ))


def _fused(measures: list[Measure], mixture: bool) -> Measure:
    fusion = RateFusion(len(measures), mixture)
    return lambda signals, verdict: fusion.push([measure(signals, verdict) for measure in measures])


def simple_fusion() -> Measure:
    return _fused([centroid(_SHORT_S), slope()], mixture=False)


def mixture_fusion() -> Measure:
    return _fused([slope(), centroid(), quinn(), tracked()], mixture=True)
