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
        rows = np.concatenate((samples[:1] if self._last is None else self._last, samples))
        self._count = min(self._count + len(samples), max(_REST_SAMPLES, len(samples)))
        self._rest += (float(samples[:, 0].sum()) - self._rest * len(samples)) / self._count
        clipped = np.abs(rows[:, 1] - self._rest) > _NEAR_RAIL * self._rest
        steps = rows[1:] - rows[:-1]
        series: Floats = (
            self._level + np.where(clipped[1:] | clipped[:-1], _GAIN * steps[:, 0], steps[:, 1]).cumsum()
        )
        self._last, self._level = samples[-1:], series.item(-1)
        return series
