"""A Doppler sensor's channels as one series: real for one mixer, I + jQ for two."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.doppler.channels import is_phase, is_two_gain
from processors.processor import Floats
from processors.together import Request, Work, alone

_NEAR_RAIL = 0.9  # of the way from rest to a rail
_GAIN = 45  # the middle of the RCR's published 30 to 60
_REST_SAMPLES = 800  # about 20 s

_Gains = Sequence[float]
"""Of two gains so far: the samples behind the rest level, that level, the series' end, and the last low and high."""


class FrontEnd:
    def __init__(self, channels: Sequence[str]) -> None:
        self._two_gain, self._phase = is_two_gain(channels), is_phase(channels)
        self._gains: _Gains | None = None

    def push(self, samples: Floats) -> NDArray[Any]:
        return alone(self.work(samples))

    def work(self, samples: Floats) -> Work[NDArray[Any]]:
        if self._two_gain:
            series: Floats
            series, self._gains = yield Request(_join_gains, (samples, self._gains or (0, 0, 0, *samples[0])))
            return series
        if self._phase:
            return np.asarray(np.exp(1j * samples[:, 0]))
        if samples.shape[1] == 1:
            return samples[:, 0]
        return np.ascontiguousarray(samples, np.float64).view(np.complex128)[:, 0]


def _join_gains(asked: Sequence[tuple[Floats, _Gains]]) -> list[tuple[Floats, _Gains]]:
    """Each step comes from the high gain, or from the low while the high is clipped. Sensors lie end to end."""
    parts, pasts = zip(*asked, strict=True)
    past, rows, sizes = np.array(pasts), np.concatenate(parts), np.array([len(part) for part in parts])
    (count, rest, level), ends = past.T[:3], sizes.cumsum()
    firsts = ends - sizes
    count = np.minimum(count + sizes, np.maximum(_REST_SAMPLES, sizes))
    rest = rest + (np.add.reduceat(rows[:, 0], firsts) - rest * sizes) / count
    earlier = np.concatenate((rows[:1], rows[:-1]))
    earlier[firsts] = past[:, 3:]
    middle, moved = rest.repeat(sizes), rows - earlier
    is_whole = np.maximum(np.abs(rows[:, 1] - middle), np.abs(earlier[:, 1] - middle)) <= _NEAR_RAIL * middle
    steps = np.where(is_whole, moved[:, 1], _GAIN * moved[:, 0])
    steps[firsts] += level
    series = [np.add.accumulate(steps[first:end]) for first, end in pairwise([0, *ends.tolist()])]
    gains = np.column_stack((count, rest, [each.item(-1) for each in series], rows[ends - 1]))
    return list(zip(series, gains.tolist(), strict=True))
