"""Ambient motion, as a steep slope in the trend that is left when the breathing is smoothed away."""

from dataclasses import replace

import numpy as np

from processors.dsp.lowess import lowess
from processors.processor import Floats
from processors.rfid.published.frame import Verdict
from processors.rfid.published.rates import centroid, rated
from processors.rfid.published.signals import RATE_HZ, Signals

_SPAN_S = 8  # two or three breaths
_LIMIT_SPREADS = 4
_LONGEST_S = 30  # after this, motion no longer holds an alarm back


def _slopes_db_s(power_db: Floats) -> Floats:
    """For each second that has half a span on either side."""
    half = _SPAN_S * RATE_HZ // 2
    return np.diff(lowess(power_db, np.arange(half, len(power_db) - half + 1.0, RATE_HZ), _SPAN_S * RATE_HZ))


class AmbientMotion:
    def __init__(self, training: Signals) -> None:
        self._rest = rated(centroid)(training)
        self._limit_db_s = _LIMIT_SPREADS * max(
            1.48 * float(np.median(np.abs(_slopes_db_s(training.power_db(20))))), 0.03
        )
        self._moving_s = 0

    def step(self, signals: Signals) -> Verdict:
        slope_db_s = float(_slopes_db_s(signals.power_db(_SPAN_S + 1))[-1])
        self._moving_s = self._moving_s + 1 if abs(slope_db_s) > self._limit_db_s else 0
        moving = 0 < self._moving_s <= _LONGEST_S
        return replace(self._rest.step(signals), moving=moving, features={"trend_db_s": slope_db_s})
