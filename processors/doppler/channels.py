"""What a Doppler sensor's channels are, and whether they work."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from processors.processor import Floats, Second
from processors.together import Request, Work

_TWO_GAINS = ("ch0", "ch1")
_FEWEST_SAMPLES = 4
_STUCK_S = 2  # a working amplifier's noise moves the last bit many times a second
_HIGH_STUCK_S = 10  # a large movement can pin the high gain for several seconds
_OVERDRIVE_S = 30
_AT_A_LIMIT = 3  # samples; noise reaches its highest value once
_FEWEST_LEVELS = 100  # or a coarse converter would repeat every value
ENOUGH_LOW_GAIN = 0.015  # of the rest level: 8 counts, which the high gain would clip


def _ranges(seconds: Sequence[Floats]) -> list[tuple[list[float], list[float], bool]]:
    """For each: the least and the most of each channel, and whether all is finite."""
    rows, firsts = np.concatenate(seconds), [0, *accumulate(map(len, seconds[:-1]))]
    lows, highs = np.minimum.reduceat(rows, firsts), np.maximum.reduceat(rows, firsts)
    are_finite = np.logical_and.reduce(np.isfinite(lows) & np.isfinite(highs), axis=1)
    return list(zip(lows.tolist(), highs.tolist(), are_finite.tolist(), strict=True))


_RANGES = {width: partial(_ranges) for width in (1, 2)}  # only rows of one width can lie end to end


class Checks:
    """Finds input that says nothing about the room. Both methods use it."""

    def __init__(self) -> None:
        self._stuck_s = self._high_stuck_s = 0

    def work(self, second: Second) -> Work[Second | str]:
        """The second without its unreadable rows, or the fault that makes it useless."""
        if not 1 <= len(second.channels) <= 2:
            raise ValueError(f"a Doppler sensor has one or two channels, not {len(second.channels)}")
        if len(second.times_s) < _FEWEST_SAMPLES:
            return "too few readable samples"
        lows, highs, is_finite = yield Request(_RANGES[len(second.channels)], second.samples)
        if not is_finite:
            finite = np.isfinite(second.samples).all(axis=1)
            readable = replace(second, times_s=second.times_s[finite], samples=second.samples[finite])
            return (yield from self.work(readable))
        return self._fault(lows, highs, is_two_gain(second.channels)) or second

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
