"""A Doppler sensor's channels as one series: real for one mixer, I + jQ for two."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.doppler.channels import is_phase, is_two_gain
from processors.processor import Floats

_NEAR_RAIL = 0.9  # of the way from rest to a rail
_GAIN = 45  # the middle of the RCR's published 30 to 60
_REST_SAMPLES = 800  # about 20 s


class FrontEnd:
    def __init__(self, channels: Sequence[str]) -> None:
        self._two_gain, self._phase = is_two_gain(channels), is_phase(channels)
        self._last: Floats | None = None
        self._rest = self._level = 0.0
        self._count = 0

    def push(self, samples: Floats) -> NDArray[Any]:
        if self._two_gain:
            return self._join_gains(samples)
        if self._phase:
            return np.asarray(np.exp(1j * samples[:, 0]))
        if samples.shape[1] == 1:
            return samples[:, 0]
        return np.ascontiguousarray(samples, np.float64).view(np.complex128)[:, 0]

    def _join_gains(self, samples: Floats) -> Floats:
        """Each step comes from the high gain, or from the low while the high is clipped."""
        last = samples[:1] if self._last is None else self._last
        self._count = min(self._count + len(samples), max(_REST_SAMPLES, len(samples)))
        lows, highs = samples.T.tolist()  # for so few, Python is quicker than NumPy
        self._rest = rest = self._rest + (sum(lows) - self._rest * len(samples)) / self._count
        highs.append(last.item(1))
        series: Floats
        if max(max(highs) - rest, rest - min(highs)) <= _NEAR_RAIL * rest:
            series = samples[:, 1] + (self._level - highs[-1])
        else:
            rows = np.concatenate((last, samples))
            clipped, steps = np.abs(rows[:, 1] - rest) > _NEAR_RAIL * rest, rows[1:] - rows[:-1]
            series = (
                np.where(clipped[1:] | clipped[:-1], _GAIN * steps[:, 0], steps[:, 1]).cumsum() + self._level
            )
        self._last, self._level = samples[-1:], series.item(-1)
        return series
