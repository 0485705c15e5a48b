"""When the next breath is due, from the intervals before it (after Indic, Paydarfar and Barbieri, 2013).

Intervals are log-normal, and the mean of the logarithm follows from the last four by autoregression.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.processor import Floats

_ORDER = 4


@dataclass(frozen=True)
class Forecast:
    """Of the interval that is under way."""

    log_mean: float
    log_spread: float

    def wait_s(self, deviations: float = 0) -> float:
        return math.exp(self.log_mean + deviations * self.log_spread)


@dataclass(frozen=True)
class NextBreathSettings:
    history: int = 60
    least_intervals: int = 5
    least_spread: float = 0.04  # breaths are timed no better
    longest_s: float = 16  # a longer interval is a pause, and no part of the rhythm
    ridge: float = 8  # intervals' worth of belief that the last ones say nothing
    # The affine projection: how many recent errors it heeds, its step, and its regulariser.
    projections: int = 3
    step: float = 0.1
    regulariser: float = 0.001


SETTINGS = NextBreathSettings()


class NextBreath:
    """`adaptive` updates the weights by affine projection, as published, instead of by least squares."""

    def __init__(self, adaptive: bool = False) -> None:
        self.last_s: float | None = None
        self.forecast: Forecast | None = None
        self._adaptive = adaptive
        self._logs: deque[float] = deque(maxlen=SETTINGS.history)
        self._errors: deque[float] = deque(maxlen=SETTINGS.history // 2)
        self._weights: Floats = np.zeros(_ORDER)

    def add(self, time_s: float, watched_from_s: float = -math.inf) -> None:
        """A breath. Its interval counts only if all of it was watched."""
        before_s, self.last_s = self.last_s, time_s
        if before_s is None or before_s < watched_from_s or not 0 < time_s - before_s <= SETTINGS.longest_s:
            return
        self._logs.append(math.log(time_s - before_s))
        if self.forecast:
            self._errors.append(self._logs[-1] - self.forecast.log_mean)
        if len(self._logs) >= SETTINGS.least_intervals:
            self.forecast = self._fit(np.array(self._logs))

    def features(self, now_s: float) -> dict[str, float]:
        """The expected interval; seconds from now to its end and its 95 % bounds; whether it is past 99 %."""
        if self.forecast is None or self.last_s is None:
            return {}
        waited_s, wait_s = now_s - self.last_s, self.forecast.wait_s
        return {
            "interval_s": wait_s(),
            "next_breath_s": wait_s() - waited_s,
            "next_breath_earliest_s": wait_s(-1.96) - waited_s,
            "next_breath_latest_s": wait_s(1.96) - waited_s,
            "breath_overdue": float(waited_s > wait_s(2.33) + 1),  # a breath is seen about a second late
        }

    def _fit(self, logs: Floats) -> Forecast:
        level = float(logs[-20:].mean())
        past = np.lib.stride_tricks.sliding_window_view(logs - level, _ORDER)
        inputs, wanted = past[:-1], logs[_ORDER:] - level
        if self._adaptive:
            inputs, wanted = inputs[-SETTINGS.projections :], wanted[-SETTINGS.projections :]
            inner = inputs @ inputs.T + SETTINGS.regulariser * np.eye(len(inputs))
            self._weights += (
                SETTINGS.step * inputs.T @ np.linalg.solve(inner, wanted - inputs @ self._weights)
            )
        else:
            ridge = SETTINGS.ridge * (logs.var() + 1e-6) * np.eye(_ORDER)
            self._weights = np.linalg.solve(inputs.T @ inputs + ridge, inputs.T @ wanted).astype(np.float64)
        errors = (
            np.array(self._errors) if len(self._errors) >= SETTINGS.least_intervals else 1.3 * (logs - level)
        )
        spread = max(float(np.sqrt(np.mean(errors**2))), SETTINGS.least_spread)
        return Forecast(level + float(np.clip(past[-1] @ self._weights, -1, 1)), spread)
