"""The band in which heart valves shake the chest, for a radar that is sampled fast enough to show it."""

import numpy as np

from processors.breath.trace import RATE_HZ
from processors.dsp.filters import Filter
from processors.dsp.grid import Grid
from processors.dsp.spectrum import hann
from processors.processor import Floats, Second

FEWEST_SAMPLES = 80
_FAST_HZ = 100
_BAND = (15, 3), (45, 2)
# A fan's power ripples at twice its pace. A plain mean would fold that down to where a heartbeat lies.
_SMOOTHING = hann(15)


class Vibration:
    def __init__(self) -> None:
        self._grid, self._filter = Grid(_FAST_HZ), Filter(_FAST_HZ, *_BAND)
        self._before: Floats | None = None

    def push(self, second: Second) -> Floats:
        """Its power on the detector's grid."""
        power = (
            (self._filter.push(self._grid.push(second))[-_FAST_HZ:] ** 2).reshape(_FAST_HZ, -1).mean(axis=1)
        )
        before, self._before = power if self._before is None else self._before, power
        smooth = np.convolve(np.concatenate((before[1 - len(_SMOOTHING) :], power)), _SMOOTHING, "valid")
        return smooth[:: _FAST_HZ // RATE_HZ].astype(np.float64)
