"""The t-test with the published rule for learning again. An apnoea trips that rule too, and is learned as normal."""

from collections import deque
from dataclasses import replace

import numpy as np

from processors.rfid.published.frame import Verdict
from processors.rfid.published.signals import RATE_HZ, Signals
from processors.rfid.published.t_test import TTest
from processors.rfid.published.voting import WINDOW_S, components

_BASELINE_S = 28
_RECENT_S = 8  # two slow breaths
_LIMIT_SPREADS = 3
_LEAST_SPREAD_DB = 0.05


class Retraining:
    """Follows the mean of the mixture's motion component. The old baseline serves while a new one is collected."""

    def __init__(self, training: Signals) -> None:
        self._count = 0
        self._learn(training)

    def _learn(self, signals: Signals) -> None:
        windows = np.lib.stride_tricks.sliding_window_view(signals.power_db(_BASELINE_S), WINDOW_S * RATE_HZ)
        rows = np.array([components(window) for window in windows[::RATE_HZ]])
        ranges = np.ptp(np.lib.stride_tricks.sliding_window_view(rows[:, -1], _RECENT_S), axis=1)
        self._least_range = ranges.mean() - _LIMIT_SPREADS * max(ranges.std(), _LEAST_SPREAD_DB)
        self._centre, self._scale = rows.mean(axis=0), np.maximum(rows.std(axis=0), _LEAST_SPREAD_DB)
        self._test, self._recent = TTest(signals), deque(rows, maxlen=_RECENT_S)
        self._collected_s = 0

    def _has_changed(self) -> bool:
        recent = np.array(self._recent)
        shifted = (np.abs(recent - self._centre) > _LIMIT_SPREADS * self._scale).all(axis=0)
        return bool(np.ptp(recent[:, -1]) < self._least_range or shifted.any())

    def step(self, signals: Signals) -> Verdict:
        self._recent.append(components(signals.power_db(WINDOW_S)))
        if self._collected_s or self._has_changed():
            self._collected_s += 1
        if self._collected_s > _BASELINE_S:
            self._learn(signals)
            self._count += 1
        verdict = self._test.step(signals)
        told = {"collecting": float(self._collected_s > 0), "retrainings": self._count}
        return replace(verdict, features=verdict.features | told)
