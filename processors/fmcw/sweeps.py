"""A second's samples as complex cells, or the reason they say nothing about the room."""

from dataclasses import dataclass

import numpy as np

from processors.fmcw.cells import Cells, Complexes
from processors.processor import Floats, Second

_FEWEST = 4
_FROZEN_S = 2  # a working receiver's noise differs in every sweep


@dataclass(frozen=True)
class Sweeps:
    times_s: Floats
    values: Complexes
    """Sweeps by cells."""
    missed_s: int

    def thinned(self, rate_hz: int) -> "Sweeps":
        """Averages a radar that is much faster than this, so that thresholds and cost do not depend on its rate."""
        if len(self.times_s) < 1.9 * rate_hz:
            return self
        starts = np.flatnonzero(np.diff(np.floor(self.times_s * rate_hz + 1e-4), prepend=-1))
        if len(starts) < _FEWEST:
            return self
        counts = np.diff(starts, append=len(self.times_s))
        values = np.asarray(np.add.reduceat(self.values, starts) / counts[:, None], complex)
        return Sweeps(np.add.reduceat(self.times_s, starts) / counts, values, self.missed_s)


class Receiver:
    """Every FMCW method starts here."""

    def __init__(self) -> None:
        self._cells: Cells | None = None
        self._frozen_s = self._skipped_s = 0

    @property
    def cells(self) -> Cells:
        assert self._cells, "known once a second has been received"
        return self._cells

    def receive(self, second: Second) -> Sweeps | str:
        """The usable sweeps, or the fault."""
        self._cells = self._cells or Cells(second.channels)
        times_s, samples = second.times_s, second.samples
        self._skipped_s += second.missed_s
        if not np.isfinite(samples).all():
            readable = np.isfinite(samples)
            dead = np.repeat(~(readable[:, ::2] & readable[:, 1::2]).any(axis=0), 2)
            whole = (readable | dead).all(axis=1) & (dead.mean() < 0.5)
            times_s, samples = times_s[whole], np.where(dead, 0, samples[whole])
        if len(samples) < _FEWEST:
            self._skipped_s += 1
            return "too few readable sweeps"
        self._frozen_s = self._frozen_s + 1 if (samples == samples[0]).all() else 0
        if self._frozen_s >= _FROZEN_S:
            self._skipped_s += 1
            return "the signal is frozen"
        missed_s, self._skipped_s = self._skipped_s, 0
        return Sweeps(times_s, np.ascontiguousarray(samples).view(np.complex128), missed_s)


def power(values: Complexes) -> Floats:
    return values.real**2 + values.imag**2
