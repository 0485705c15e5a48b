"""Multipath fading and shadowing, laid over reads that are there already."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ingest.files.rfid import Reads
from ingest.rfid import CHANNELS
from processors.processor import Floats

_RSSI, _PHASE = CHANNELS.index("rssi_dbm"), CHANNELS.index("phase_rad")
_PATHS = 32
_SHADOW_HZ = 0.05  # someone who stands in the way does so for tens of seconds


class Fading:
    """Rician fading as a sum of sinusoids (Clarke's model), and log-normal shadowing. Each tag has its own.

    `k_db` is the direct path's power over the scattered; far below 0 it is Rayleigh fading. `spread_hz` is the
    largest Doppler shift of a scatterer.
    """

    def __init__(self, rng: np.random.Generator, k_db: float, spread_hz: float, shadow_db: float) -> None:
        self._rng, self._k, self._spread_hz, self._shadow_db = rng, 10 ** (k_db / 10), spread_hz, shadow_db
        self._angles: dict[str, Floats] = {}

    def __call__(self, reads: Reads) -> Reads:
        values = reads.values.copy()
        for epc in dict.fromkeys(reads.epcs.tolist()):
            if epc not in self._angles:
                self._angles[epc] = self._rng.uniform(0, 2 * np.pi, (4, _PATHS))
            own, angles = reads.epcs == epc, self._angles[epc]
            scattered = _scatter(reads.times_s[own], self._spread_hz, *angles[:2])
            gain = (np.sqrt(self._k) + scattered) / np.sqrt(self._k + 1)
            shadow_db = (
                self._shadow_db * np.sqrt(2) * _scatter(reads.times_s[own], _SHADOW_HZ, *angles[2:]).real
            )
            values[own, _RSSI] += 20 * np.log10(np.abs(gain)) + shadow_db
            values[own, _PHASE] = (values[own, _PHASE] + np.angle(gain)) % (2 * np.pi)
        return replace(reads, values=values)


def _scatter(times_s: Floats, spread_hz: float, arrivals: Floats, phases: Floats) -> NDArray[np.complex128]:
    """Of unit mean power."""
    turns = 2 * np.pi * spread_hz * np.outer(times_s, np.cos(arrivals)) + phases
    return np.asarray(np.exp(1j * turns).sum(axis=1) / np.sqrt(_PATHS))
