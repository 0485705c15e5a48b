"""What the channels are, whether they work, and how they add up to one trace."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats, Second

_TWO_GAINS = ("ch0", "ch1")
_FEWEST_SAMPLES = 4
_STUCK_S = 2  # a working amplifier's noise moves the last bit many times a second
_HIGH_STUCK_S = 10  # a large movement can pin the high gain for several seconds
_NEAR_RAIL = 0.9  # of the way from rest to a rail
_LOUDEST_NOISE = 0.06  # of the rest level, in the high gain: 30 counts
_ENOUGH_LOW_GAIN = 0.015  # of the rest level: 8 counts, which the high gain would clip


class Checks:
    """Finds input that says nothing about the room. Both methods use it."""

    def __init__(self) -> None:
        self._stuck_s = self._high_stuck_s = 0

    def usable(self, second: Second) -> Second | None:
        """The second without its unreadable rows; None if too few are left."""
        if not 1 <= len(second.channels) <= 2:
            raise ValueError(f"a Doppler sensor has one or two channels, not {len(second.channels)}")
        if not np.isfinite(second.samples.sum()):
            finite = np.isfinite(second.samples).all(axis=1)
            second = replace(second, times_s=second.times_s[finite], samples=second.samples[finite])
        return second if len(second.times_s) >= _FEWEST_SAMPLES else None

    def fault(self, second: Second) -> str | None:
        lows, highs = second.samples.min(axis=0).tolist(), second.samples.max(axis=0).tolist()
        stuck = [low == high for low, high in zip(lows, highs, strict=True)]
        railed = False
        if is_two_gain(second.channels):
            # At a rail the last bits still flicker.
            rails = [
                (low >= 1020 and high <= 1023) or (low >= 0 and high <= 3 and high % 1 == 0)
                for low, high in zip(lows, highs, strict=True)
            ]
            railed, stuck = all(rails), [a or b for a, b in zip(stuck, rails, strict=True)]
            low_is_quiet = highs[0] - lows[0] <= _ENOUGH_LOW_GAIN / 2 * abs(highs[0])
            self._high_stuck_s = self._high_stuck_s + 1 if stuck[1] and low_is_quiet else 0
        self._stuck_s = self._stuck_s + 1 if all(stuck) else 0
        if self._stuck_s >= _STUCK_S:
            return "the signal is stuck at a rail" if railed else "the signal is frozen"
        return "the high-gain channel is stuck" if self._high_stuck_s >= _HIGH_STUCK_S else None


def is_two_gain(channels: Sequence[str]) -> bool:
    return tuple(channels) == _TWO_GAINS


class Mixer:
    """Weights that make one complex trace: I + jQ, or whichever gain shows the breathing, in low-gain units."""

    def __init__(self, channels: Sequence[str], gain: float | None) -> None:
        self.two_gain = is_two_gain(channels)
        self.weights: NDArray[np.complex128] = np.array([1, 1j][: len(channels)], complex)
        self.gain = gain or 45.0  # the middle of the published 30 to 60, until it has been measured
        self.overloaded = False
        """The low gain swings over much of its range, which only gross movement does."""
        self.loud = math.inf
        """A fast signal beyond this is no working unit's noise; known only where the scale is."""
        self.witness: Floats | None = None
        """Scales for the high gain while the trace is on the low one only because of a movement."""
        self._offset, self._last_row = 0j, np.zeros(len(channels))
        self._rest: float | None = None
        self._unclipped_s = 0

    def update(self, samples: Floats, band: Floats, usual_size: float) -> None:
        """`band` is the same second, band-passed; `usual_size` is a breath's swing in the trace."""
        if not self.two_gain:
            return
        lows, highs = samples.min(axis=0).tolist(), samples.max(axis=0).tolist()
        middle = (lows[0] + highs[0]) / 2
        rest = self._rest = middle if self._rest is None else self._rest + (middle - self._rest) / 20
        clipped = max(highs[1] - rest, rest - lows[1]) > _NEAR_RAIL * rest or lows[1] == highs[1]
        self._unclipped_s = 0 if clipped else self._unclipped_s + 1
        self.overloaded = rest > 100 and highs[0] - lows[0] > 1.2 * rest
        self.loud = _LOUDEST_NOISE * rest if rest > 0 else math.inf
        low_size, high_size = np.abs(band[-1] - band[0]).tolist()
        if self._unclipped_s > 4 and low_size > rest / 500 and high_size > low_size:
            self.gain += (high_size / low_size - self.gain) / 20
        is_deep = usual_size > _ENOUGH_LOW_GAIN * rest
        high = np.array([0, 1 / self.gain])
        weights = np.array([1, 0] if is_deep or self._unclipped_s < 3 else high, complex)
        self.witness = high if weights[0] and usual_size and not is_deep else None
        self._offset += complex(self._last_row @ (self.weights - weights))
        self.weights = weights

    def mix(self, band: Floats) -> list[complex]:
        """The trace. The two gains settle differently, and a step between them would pass for a breath."""
        fading = self._offset * 0.98 ** np.arange(1, len(band) + 1)
        self._offset, self._last_row = complex(fading[-1]), band[-1]
        trace: list[complex] = (band @ self.weights + fading).tolist()
        return trace
