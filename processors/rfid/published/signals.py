"""What the published methods work on: power and velocity on an even grid."""

from dataclasses import replace

import numpy as np
import scipy

from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.dsp.random_walk import RandomWalk
from processors.processor import Floats, Second
from processors.rfid.reads import PHASE, RSSI, Reads, half_turns

RATE_HZ = 20
_MID_BAND_MHZ = 915
_MOST_PATHS = 256


class ChannelMeans:
    """The published way to remove hopping. Breathing in step with the hops leaks into the means."""

    def __init__(self, memory_s: float) -> None:
        self._memory_s = memory_s
        self._sums: dict[int, tuple[float, float, int]] = {}

    def learn(self, reads: Reads, now_s: int) -> None:
        for path, rssi in zip(reads.paths.tolist(), reads.signals[:, RSSI].tolist(), strict=True):
            total, weight, then_s = self._sums.get(path, (0, 0, now_s))
            kept = np.exp((then_s - now_s) / self._memory_s) if then_s < now_s else 1
            if path in self._sums or len(self._sums) < _MOST_PATHS:
                self._sums[path] = kept * total + rssi, kept * weight + 1, now_s

    def residual_db(self, reads: Reads) -> Floats:
        sums = [self._sums.get(path) for path in reads.paths.tolist()]
        residual: Floats = np.nan_to_num(
            reads.signals[:, RSSI] - [s[0] / s[1] if s else np.nan for s in sums]
        )
        return residual


def velocities_m_s(reads: Reads) -> tuple[Floats, Floats]:
    """From the Doppler shift, and from the phase between reads on one channel; 0 where there is neither."""
    wavelengths_m = (
        scipy.constants.c / 1e6 / np.where(reads.frequency_mhz > 0, reads.frequency_mhz, _MID_BAND_MHZ)
    )
    steps, steps_s = half_turns(np.diff(reads.signals[:, PHASE])), np.diff(reads.times_s)
    known = (reads.paths[1:] == reads.paths[:-1]) & (steps_s > 0) & ~np.isnan(steps)
    by_phase = np.zeros(len(reads))
    if known.any():
        speeds = wavelengths_m[1:][known] * steps[known] / (4 * np.pi * steps_s[known])
        by_phase = np.interp(reads.times_s, reads.times_s[1:][known], speeds)
    return np.nan_to_num(reads.doppler_hz) * wavelengths_m / 2, by_phase


class Signals:
    """One tag's last half minute. It is empty for two hop cycles, and then corrects those in one go."""

    def __init__(self) -> None:
        self._means, self._grid, self._history = ChannelMeans(60), Grid(RATE_HZ), History(RATE_HZ, 30)
        self._kalman = RandomWalk(0.01)
        self._waiting: list[tuple[Second, Reads]] = []
        self._now_s = 0

    @property
    def length_s(self) -> float:
        return self._history.length_s

    def push(self, second: Second, reads: Reads, now_s: int) -> None:
        self._means.learn(reads, now_s)
        self._waiting.append((replace(second, missed_s=min(now_s - self._now_s - 1, 10)), reads))
        self._now_s = now_s
        while self._waiting and (self.length_s or len(self._waiting) >= 20):
            second, reads = self._waiting.pop(0)
            samples = np.column_stack((self._means.residual_db(reads), *velocities_m_s(reads)))
            rows = self._grid.push(replace(second, times_s=reads.times_s, samples=samples))
            self._history.push(
                np.column_stack((rows, [self._kalman.push(value) for value in rows[:, 0].tolist()]))
            )

    def power_db(self, length_s: float) -> Floats:
        """Less each channel's mean. The dissertation's zeta is its negative, plus a constant."""
        return self._history.last(length_s)[:, 0]

    def filtered_db(self, length_s: float) -> Floats:
        return self._history.last(length_s)[:, 3]

    def velocities_m_s(self, length_s: float) -> Floats:
        """Columns: by Doppler, by phase."""
        return self._history.last(length_s)[:, 1:3]
