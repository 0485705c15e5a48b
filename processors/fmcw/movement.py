"""Which cells hold a movement, without knowing the wavelength.

Breathing turns an echo smoothly, however fast, so each sweep follows from those before it. Limbs do not.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from processors.fmcw.cells import Complexes, Mask
from processors.fmcw.sweeps import power
from processors.processor import Floats


@dataclass(frozen=True)
class MovementSettings:
    over_floor: float = (
        15  # power; the floor is a minimum, and noise passes 12 times it in one cell of millions
    )
    rough: float = 0.3  # of the change between sweeps that could not be foreseen; breathing stays under 0.1
    floor_s: int = 15  # whatever lasts this long in a cell, as a fan or a heart does, becomes its floor
    violent: float = 0.8  # roughness of a body whose movement never lets up
    violent_floor_s: int = 120
    of_breath: float = 0.05  # of the chest's own power at rest: a finger is less
    over_liveliest: float = 12  # power; a sigh has six times that of a breath
    far_of_breath: float = 0.002  # a body at five times the distance
    jitter: float = 2e-5  # of a still echo's power, which the oscillator turns into noise
    stray: float = 30  # cells differ in noise by less than this
    fewest_cells: int = 4  # to measure the noise by


SETTINGS = MovementSettings()


class Movement:
    def __init__(self) -> None:
        self._tail: Complexes | None = None
        self._before: Floats | None = None
        self._recent: deque[Floats] = deque(maxlen=SETTINGS.floor_s)
        self._earlier: deque[Floats] = deque(maxlen=SETTINGS.violent_floor_s // SETTINGS.floor_s)
        self._liveliest: deque[Floats] = deque(maxlen=self._earlier.maxlen)
        self._age_s = 0
        self.floor: Floats = np.empty(0)
        """The least surprise of each cell lately. Noise alone gives about twice its power."""
        self.noise = 0.0
        """The floor of the quieter cells; 0 if there are too few to tell the radar's noise from what moves."""

    def update(self, values: Complexes, continues: bool, breath_power: float) -> Floats:
        """The power of the movement in each cell, 0 where there is none."""
        rows = np.concatenate((self._tail, values)) if continues and self._tail is not None else values
        self._tail = rows[-3:]
        steps = rows[1:] - rows[:-1]
        turns = steps[1:-1] * steps[:-2].conj()
        turned = steps[1:-1] * turns * (1 / (np.abs(turns) + 1e-300))
        surprise = np.minimum(power(steps[2:] - steps[1:-1]), power(steps[2:] - turned)).mean(axis=0)
        change = power(steps[2:]).mean(axis=0)

        smooth = surprise if self._before is None else (surprise + self._before) / 2
        if self._before is not None or not self._recent:
            self._recent.append(smooth)
        self._before, self._age_s = surprise, self._age_s + 1
        self.floor = np.minimum.reduce(self._recent)
        live = self.floor[self.floor > 0]
        self.noise = float(np.quantile(live, 0.25)) if live.size >= SETTINGS.fewest_cells else 0
        if self._age_s < SETTINGS.floor_s and self.noise:
            # Someone may have been moving from the first second on.
            cap = SETTINGS.stray * self.noise + SETTINGS.jitter * power(values.mean(axis=0))
            floor = np.where(surprise > SETTINGS.violent * change, np.minimum(self.floor, cap), self.floor)
        else:
            floor = self.floor
        if self._age_s % SETTINGS.floor_s == 0:
            self._earlier.append(floor)
        if self._earlier:
            violent = (surprise > SETTINGS.violent * change) & (surprise > breath_power / 2)
            floor = np.where(violent, np.minimum(floor, np.minimum.reduce(self._earlier)), floor)
        # The least of two or three seconds is a poor measure of the noise.
        over_floor = SETTINGS.over_floor * max(1, 6 / self._age_s)
        least = np.maximum(over_floor * floor, SETTINGS.of_breath * breath_power)
        rough = (surprise > least) & (surprise > SETTINGS.rough * change)
        spread = 2 * power(values - values.mean(axis=0)).mean(axis=0)
        return np.asarray(np.maximum(rough * surprise, self._is_new(spread, breath_power) * spread))

    def _is_new(self, spread: Floats, breath_power: float) -> Mask:
        """A steady walk is as smooth as a breath, but it comes into cells in which nothing has stirred."""
        before = np.maximum.reduce(self._liveliest) if self._age_s > SETTINGS.floor_s else np.inf
        if self._age_s % SETTINGS.floor_s == 1:
            self._liveliest.append(spread)
        self._liveliest[-1] = np.maximum(self._liveliest[-1], spread)
        return np.asarray(
            (spread > SETTINGS.over_liveliest * before) & (spread > SETTINGS.far_of_breath * breath_power)
        )
