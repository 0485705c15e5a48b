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
        self._last: tuple[float, float] | None = None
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
        lows, highs = samples.T.tolist()  # for a second's few, Python is quicker than NumPy
        self._count = min(self._count + len(lows), max(_REST_SAMPLES, len(lows)))
        self._rest += (sum(lows) - self._rest * len(lows)) / self._count
        least, most = (1 - _NEAR_RAIL) * self._rest, (1 + _NEAR_RAIL) * self._rest
        (last_low, last_high), level, series = self._last or (lows[0], highs[0]), self._level, []
        for low, high in zip(lows, highs, strict=True):
            is_whole = least <= high <= most and least <= last_high <= most
            level += high - last_high if is_whole else _GAIN * (low - last_low)
            series.append(level)
            last_low, last_high = low, high
        self._last, self._level = (last_low, last_high), level
        return np.array(series)
