"""The radar's samples, split into the bands that the default method looks at."""

from collections import deque

import numpy as np

from processors.doppler.channels import is_two_gain
from processors.dsp.filters import Filter
from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.dsp.spectrum import power_density, quantile
from processors.processor import Floats, Second

WIDE_HZ, BREATH_HZ, _FAST_HZ = 20, 5, 100
BREATH_TOP_HZ = 0.8  # passes 40 breaths a minute, and a fifth of a heart at 72
BREATH_DELAY_S = 0.7  # of the grid and the filter together
_DRIFT = (0.08, 1)  # first order, since a steeper edge rings after the last breath
_FAST_ENOUGH = 80  # samples a second that can show the heart's vibration


class Bands:
    def __init__(self, history_s: float) -> None:
        self._grid = Grid(WIDE_HZ)
        self._wide, self._breath = Filter(WIDE_HZ, _DRIFT), Filter(WIDE_HZ, _DRIFT, (BREATH_TOP_HZ, 4))
        self._movement = Filter(WIDE_HZ, (3, 4))
        self._fast: tuple[Grid, Filter] | None = None
        self._floors: deque[Floats] = deque(maxlen=12)
        self._age_s = 0
        self.wide, self.breath = History(WIDE_HZ, 60), History(BREATH_HZ, history_s)
        self.vibration = History(WIDE_HZ, 20)
        """The envelope of the 15 to 45 Hz band; empty unless the sensor is sampled fast enough."""
        self.movement_power: Floats = np.empty(0)
        self.noise_power: Floats = np.empty(0)
        """Each channel's variance in the breathing band if nobody were there."""

    def push(self, second: Second) -> Floats:
        """Returns the new rows of the breathing band."""
        rows = self._grid.push(second)
        breath = self._breath.push(rows)[WIDE_HZ // BREATH_HZ - 1 :: WIDE_HZ // BREATH_HZ]
        self.breath.push(breath)
        self.wide.push(self._wide.push(rows))
        quick = self._movement.push(rows)[-WIDE_HZ:]
        self.movement_power = np.einsum("ij,ij->j", quick, quick) / WIDE_HZ
        if self._fast is None and len(second.times_s) >= _FAST_ENOUGH and not is_two_gain(second.channels):
            self._fast = Grid(_FAST_HZ), Filter(_FAST_HZ, (15, 3), (45, 2))
        if self._fast:
            power = self._fast[1].push(self._fast[0].push(second)) ** 2
            self.movement_power += power[-_FAST_HZ:].mean(axis=0)
            self.vibration.push(np.sqrt(power.sum(axis=1).reshape(-1, _FAST_HZ // WIDE_HZ).mean(axis=1)))
        self._age_s += 1
        return breath

    def measure_noise(self, quiet_s: int) -> None:
        """From the gaps between the heart's lines, just above the breathing band, in the quieter recent spells."""
        if self._floors and (
            quiet_s < 3 or quiet_s % (1 if self._age_s <= 6 else 3 if len(self._floors) < 12 else 6)
        ):
            return
        floor = self.floor_power(min(max(quiet_s, 2), 9))
        if self._floors and floor[-1] < self.noise_power[-1] / 50:  # the earlier spells were not quiet at all
            self._floors.clear()
        self._floors.append(floor)
        self.noise_power = quantile(np.array(self._floors), 0.3)

    def floor_power(self, length_s: float) -> Floats:
        density = power_density(self.wide.last(length_s), WIDE_HZ, 256)
        # A quarter of the bins lie under 0.29 of the mean with noise alone.
        return quantile(density[11:40], 0.25) / 0.29 * BREATH_TOP_HZ
