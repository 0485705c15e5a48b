"""The radar's samples, split into the bands that the default method looks at."""

from collections import deque

import numpy as np

from processors.doppler.channels import is_two_gain
from processors.dsp.chest_bands import WIDE_HZ, ChestBands
from processors.dsp.filters import Filter
from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.dsp.spectrum import quantile
from processors.processor import Floats, Second

_FAST_HZ = 100
_FAST_ENOUGH = 80  # samples a second that can show the heart's vibration
_FLOORS = 12
_QUIETER = 0.3  # the quantile of recent floors that is taken for the noise
_NOT_QUIET = 50  # earlier floors this many times the newest were not quiet at all


class Bands:
    def __init__(self) -> None:
        self.chest = ChestBands()
        self._grid = Grid(WIDE_HZ)
        self._fast: tuple[Grid, Filter] | None = None
        self._floors: deque[list[float]] = deque(maxlen=_FLOORS)
        self._age_s = 0
        self.vibration = History(WIDE_HZ, 20)
        """The envelope of the 15 to 45 Hz band; empty unless the sensor is sampled fast enough."""
        self.movement_power: list[float] = []
        self.noise_power: list[float] = []
        """Each channel's variance in the breathing band if nobody were there."""

    def push(self, second: Second) -> Floats:
        """Returns the new rows of the breathing band."""
        breath, quick = self.chest.push(self._grid.push(second))
        quick = quick[-WIDE_HZ:].T
        energy = np.vecdot(quick, quick)
        if len(second.times_s) >= _FAST_ENOUGH and self._fast is None and not is_two_gain(second.channels):
            self._fast = Grid(_FAST_HZ), Filter(_FAST_HZ, (15, 3), (45, 2))
        if self._fast:
            power = self._fast[1].push(self._fast[0].push(second)) ** 2
            energy += power[-_FAST_HZ:].sum(axis=0) * (WIDE_HZ / _FAST_HZ)
            step = _FAST_HZ // WIDE_HZ
            self.vibration.push(np.sqrt(power.reshape(len(power) // step, -1).sum(axis=1) / step))
        self.movement_power = [channel / WIDE_HZ for channel in energy.tolist()]
        self._age_s += 1
        return breath

    def measure_noise(self, quiet_s: int) -> None:
        """In the quieter recent spells: often at first, and then seldom."""
        if self._floors and (
            quiet_s < 3 or quiet_s % (1 if self._age_s <= 6 else 3 if len(self._floors) < _FLOORS else 6)
        ):
            return
        floor = self.chest.floor_power(min(max(quiet_s, 2), 9))
        if self._floors and floor[-1] < self.noise_power[-1] / _NOT_QUIET:
            self._floors.clear()
        self._floors.append(floor)
        self.noise_power = quantile(np.array(self._floors), _QUIETER).tolist()
