"""A sensor's last minute of waveform, and how large this person's breath usually is in it."""

import math
import statistics
from array import array
from collections import deque
from typing import NamedTuple

from schemas.records import SECOND_US, Features, State

_KEPT_S = 60
_BREATH_S = 6  # holds most of one breath, down to 8 a minute
_SWINGS = 50  # five minutes of breathing, so that shallow breaths before an arrest still look shallow
_SMALL_S, _SMALL_HZ = 30, 3
_STEPS = "abcdefghijklmnopqrstuvwxyz"
SPAN = 1.6
"""A trace's full height, in usual breaths."""


class Second(NamedTuple):
    time_us: int
    values: "array[float]"


class Waveform:
    def __init__(self, kind: str) -> None:
        self.kind = kind
        self.seconds: deque[Second] = deque(maxlen=_KEPT_S)
        self.picture: list[list[float]] = []
        self.count = 0
        """Of all seconds so far."""
        self.usual_swing: float | None = None
        """From trough to peak. It is learned only while the sensor itself reads life, so noise never sets it."""
        self.shows_breathing = False
        self._swings: deque[float] = deque(maxlen=_SWINGS)
        self._calm_s = 0

    def add(self, features: Features) -> None:
        if self.seconds and features.time_us <= self.seconds[-1].time_us:
            if self.seconds[-1].time_us - features.time_us < _KEPT_S * SECOND_US:
                return  # a repeat
            self.seconds.clear()  # the clock was set back
        self.seconds.append(Second(features.time_us, array("f", features.waveform)))
        self.picture, self.count = features.picture, self.count + 1

    def on_state(self, state: State) -> None:
        breathing = state.time_us - (state.last_breath_us or state.time_us) <= _BREATH_S * SECOND_US
        calm = state.health == "ok" and state.state == "still" and breathing
        self._calm_s = self._calm_s + 1 if calm else 0
        if self._calm_s and self._calm_s % _BREATH_S == 0:
            values = [
                v for second in list(self.seconds)[-_BREATH_S:] for v in second.values if math.isfinite(v)
            ]
            if values and (swing := max(values) - min(values)):
                self._swings.append(swing)
                self.usual_swing, self.shows_breathing = statistics.median(self._swings), state.sees_breathing

    def small(self, now_us: int) -> str:
        """The last half minute as letters, from a for the lowest to z for the highest. A space is a gap."""
        if not (self.usual_swing and self.shows_breathing and self.seconds):
            return ""
        newest_us = self.seconds[-1].time_us
        end_us = max(newest_us, now_us - _BREATH_S * SECOND_US)  # packets come late
        points = [math.nan] * (_SMALL_S * _SMALL_HZ)
        for time_us, values in self.seconds:
            if values and (at := _SMALL_S - 1 - round((end_us - time_us) / SECOND_US)) >= 0:
                picked = (values[len(values) * step // _SMALL_HZ] for step in range(_SMALL_HZ))
                points[at * _SMALL_HZ : (at + 1) * _SMALL_HZ] = picked
        if not (known := sorted(filter(math.isfinite, points))):
            return ""
        top, middle = len(_STEPS) - 1, (known[len(known) // 10] + known[-1 - len(known) // 10]) / 2
        gain = top / (SPAN * self.usual_swing)
        return "".join(
            _STEPS[min(top, max(0, round(top / 2 + (point - middle) * gain)))]
            if math.isfinite(point)
            else " "
            for point in points
        )
