"""The band in which heart valves shake the chest, for a radar that is sampled fast enough to show it."""

from processors.breath.trace import RATE_HZ
from processors.dsp.filters import Filter
from processors.dsp.grid import Grid
from processors.processor import Floats, Second

FEWEST_SAMPLES = 80
_FAST_HZ = 100
_BAND = (15, 3), (45, 2)


class Vibration:
    def __init__(self) -> None:
        self._grid, self._filter = Grid(_FAST_HZ), Filter(_FAST_HZ, *_BAND)

    def push(self, second: Second) -> Floats:
        """Its power on the detector's grid."""
        rows = self._filter.push(self._grid.push(second))[-_FAST_HZ:]
        power: Floats = (rows**2).reshape(RATE_HZ, -1).mean(axis=1)
        return power
