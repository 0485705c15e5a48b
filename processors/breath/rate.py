"""The breathing rate. The model says about where it lies, and the spectrum's phase says exactly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.breath.circle import TINY
from processors.breath.features import LINES_HZ
from processors.breath.network import RATES_BPM
from processors.breath.trace import Complexes
from processors.processor import Floats, Rate


@dataclass(frozen=True)
class RateSettings:
    near: float = 0.2  # rates within this share of the likeliest are the same rate
    least_chance: float = 0.6  # that the rate lies so near
    width: float = 0.14  # of the band around it that is measured; uneven breaths spread their line
    least_width_hz: float = 0.03  # the window's own blur
    guess_share: float = 0.12  # a line with this share of the power counts as much as the model's guess
    mean_s: float = 5
    jump: float = 0.2  # a new rate this far off starts the mean afresh
    least_age_s: int = 10


SETTINGS = RateSettings()
_LOG_RATES = np.log(RATES_BPM)
_NEAR = (np.abs(np.subtract.outer(_LOG_RATES, _LOG_RATES)) <= SETTINGS.near) * 1.0
_ORDERS = np.array([1.0, 2.0])  # at a radar's null point each breath shows twice


def measure(odds: NDArray[np.float32], pace: Complexes) -> tuple[Floats, Floats]:
    """Each sensor's rate, and the chance that it is about right.

    `pace` is each line of each view times the same a second earlier, so its angle is the line's own frequency.
    """
    chances = np.exp(odds - odds.max(axis=1, keepdims=True), dtype=np.float64)
    chances /= chances.sum(axis=1, keepdims=True)
    chances *= _NEAR[chances.dot(_NEAR).argmax(axis=1)]
    chance = chances.sum(axis=1)
    guess_hz = np.exp(chances.dot(_LOG_RATES) / chance) / 60

    lines_hz = guess_hz[:, None] * _ORDERS
    widths_hz = np.maximum(SETTINGS.width * lines_hz, SETTINGS.least_width_hz)
    bands = np.exp(-np.minimum(((LINES_HZ[:, None] - lines_hz[:, None]) / widths_hz[:, None]) ** 2 / 2, 50))
    found = pace @ bands / (np.abs(pace).sum(axis=2, keepdims=True) + TINY)
    off_hz = np.angle(found * np.exp(-2j * np.pi * lines_hz)[:, None]) / (2 * np.pi * _ORDERS)
    weights = (np.abs(found) / _ORDERS) ** 2
    total = weights.sum(axis=(1, 2)) + SETTINGS.guess_share**2
    return 60 * (guess_hz + (weights * off_hz).sum(axis=(1, 2)) / total), chance


class BreathingRate:
    def __init__(self) -> None:
        self._bpm, self._count = 0.0, 0

    def update(self, bpm: float, chance: float, age_s: int) -> Rate:
        """Call in each second of breathing at rest."""
        if age_s < SETTINGS.least_age_s:
            return Rate(reason="too few breaths yet")
        if chance < SETTINGS.least_chance:
            return Rate(reason="no clear rhythm")
        self._count = self._count + 1 if abs(bpm - self._bpm) < SETTINGS.jump * bpm else 1
        self._bpm += (bpm - self._bpm) / min(1 + (self._count - 1) / 2, SETTINGS.mean_s)
        return Rate(self._bpm, min(chance, 1))
