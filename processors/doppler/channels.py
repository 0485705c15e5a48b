"""What a Doppler sensor's channels are, and whether they work."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from processors.processor import Floats, Second

_TWO_GAINS = ("ch0", "ch1")
_FEWEST_SAMPLES = 4
_STUCK_S = 2  # a working amplifier's noise moves the last bit many times a second
_HIGH_STUCK_S = 10  # a large movement can pin the high gain for several seconds
_OVERDRIVE_S = 30
_AT_A_LIMIT = 3  # samples; noise reaches its highest value once
_FEWEST_LEVELS = 100  # or a coarse converter would repeat every value
ENOUGH_LOW_GAIN = 0.015  # of the rest level: 8 counts, which the high gain would clip


class Checked(NamedTuple):
    second: Second
    """Without its unreadable rows."""
    lows: list[float]
    highs: list[float]


class Checks:
    """Finds input that says nothing about the room. Both methods use it."""

    def __init__(self) -> None:
        self._stuck_s = self._high_stuck_s = 0

    def check(self, second: Second) -> Checked | str:
        """The second with each channel's range, or the fault that makes it useless."""
        if not 1 <= len(second.channels) <= 2:
            raise ValueError(f"a Doppler sensor has one or two channels, not {len(second.channels)}")
        if len(second.times_s) < _FEWEST_SAMPLES:
            return "too few readable samples"
        ordered = second.samples.copy()
        ordered.sort(axis=0)  # cheaper than asking for the least, the most and any NaN, which comes last
        lows, highs = ordered[0].tolist(), ordered[-1].tolist()
        if not all(map(math.isfinite, lows + highs)):
            finite = np.isfinite(second.samples).all(axis=1)
            return self.check(replace(second, times_s=second.times_s[finite], samples=second.samples[finite]))
        return self._fault(lows, highs, is_two_gain(second.channels)) or Checked(second, lows, highs)

    def _fault(self, lows: list[float], highs: list[float], two_gain: bool) -> str | None:
        stuck, railed = lows == highs, False
        if two_gain:
            low_railed, high_railed = _is_railed(lows[0], highs[0]), _is_railed(lows[1], highs[1])
            high_stuck = high_railed or lows[1] == highs[1]
            railed, stuck = low_railed and high_railed, high_stuck and (low_railed or lows[0] == highs[0])
            low_is_quiet = highs[0] - lows[0] <= ENOUGH_LOW_GAIN / 2 * abs(highs[0])
            self._high_stuck_s = self._high_stuck_s + 1 if high_stuck and low_is_quiet else 0
        self._stuck_s = self._stuck_s + 1 if stuck else 0
        if self._stuck_s >= _STUCK_S:
            return "the signal is stuck at a rail" if railed else "the signal is frozen"
        return "the high-gain channel is stuck" if self._high_stuck_s >= _HIGH_STUCK_S else None


class Overdrive:
    """Finds input that is cut off at both ends of the converter's range, in whatever unit. Noise alone never is."""

    def __init__(self) -> None:
        self._seconds: deque[Floats] = deque(maxlen=_OVERDRIVE_S)

    def push(self, samples: Floats) -> bool:
        self._seconds.append(samples[:, 0])
        _, counts = np.unique(np.concatenate(self._seconds), return_counts=True)
        return len(counts) >= _FEWEST_LEVELS and bool(min(counts[0], counts[-1]) >= _AT_A_LIMIT)


def _is_railed(low: float, high: float) -> bool:
    """At a rail the last bits still flicker."""
    return (low >= 1020 and high <= 1023) or (low >= 0 and high <= 3 and high % 1 == 0)


def is_two_gain(channels: Sequence[str]) -> bool:
    return tuple(channels) == _TWO_GAINS


def is_phase(channels: Sequence[str]) -> bool:
    return tuple(channels) == ("phase_rad",)
