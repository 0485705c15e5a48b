"""Tells a motor from a body: only a machine keeps its frequency, phase and strength."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.dsp.spectrum import hann
from processors.processor import Floats

_HARMONICS = np.array([1, 2, 3])


@dataclass(frozen=True)
class Tone:
    """A periodic wave fitted to a stretch of signal. Times count from the signal's end, so they are negative."""

    frequency_hz: float
    weights: Floats

    @classmethod
    def fit(cls, times_s: Floats, rows: Floats, near_hz: float, refine: bool = True) -> "Tone":
        """Least squares, with the frequency refined from `near_hz`. The times may have gaps."""
        frequency_hz = near_hz
        for _ in range(2 if refine else 0):
            waves = _waves(times_s, frequency_hz)
            weights = _solve(waves, rows)
            cosines, sines = waves[:, :3], waves[:, 3:6]
            slope = (cosines * _HARMONICS @ weights[3:6] - sines * _HARMONICS @ weights[:3]) * (
                2 * np.pi * times_s[:, None]
            )
            slope -= waves @ _solve(waves, slope)
            step_hz = np.vdot(slope, rows - waves @ weights) / (np.vdot(slope, slope) + 1e-300)
            frequency_hz += float(np.clip(step_hz, -0.01, 0.01))
        return cls(frequency_hz, _solve(_waves(times_s, frequency_hz), rows))

    @property
    def strength(self) -> float:
        """The root mean square of the fundamental."""
        return float(np.linalg.norm(self.weights[[0, 3]])) / 2**0.5

    @property
    def offset(self) -> Floats:
        return np.asarray(self.weights[6])

    def wave(self, times_s: Floats) -> Floats:
        """The tone alone, without the offset that was fitted with it."""
        return _waves(times_s, self.frequency_hz)[:, :6] @ self.weights[:6]


def _waves(times_s: Floats, frequency_hz: float) -> Floats:
    phases = np.multiply.outer(2 * np.pi * frequency_hz * times_s, _HARMONICS)
    return np.column_stack((np.cos(phases), np.sin(phases), np.ones(len(times_s))))


def _solve(waves: Floats, rows: Floats) -> Floats:
    return np.linalg.solve(waves.T @ waves + 1e-6 * np.eye(waves.shape[1]), waves.T @ rows).astype(np.float64)


def line_strength(rows: Floats, rate_hz: float, frequency_hz: float) -> float:
    """The root mean square of one spectral line."""
    window = hann(len(rows))
    turning = window * np.exp(-2j * np.pi * frequency_hz / rate_hz * np.arange(len(rows)))
    return float(np.linalg.norm(turning @ rows) * 2**0.5 / window.sum())


def unsteadiness(rows: Floats, rate_hz: float, near_hz: float, parts: int = 5) -> float:
    """How much a spectral line varies over overlapping parts of `rows`, as a share of its strength.

    An error in `near_hz` only turns the line's phase evenly, and is taken out. Other lines do not disturb it,
    if they lie more than (parts + 1) / duration away.
    """
    hop = len(rows) // (parts + 1)
    rows = rows[len(rows) - hop * (parts + 1) :]
    turned = rows * np.exp(-2j * np.pi * near_hz / rate_hz * np.arange(len(rows)))[:, None]
    halves, window = turned.reshape(parts + 1, hop, -1), hann(2 * hop)
    lines: NDArray[np.complex128] = window[:hop] @ halves[:-1] + window[hop:] @ halves[1:]
    lines *= np.exp(-1j * np.angle(np.vdot(lines[:-1], lines[1:])) * np.arange(parts))[:, None]
    mean = lines.mean(axis=0)
    return float(
        np.sqrt(np.vdot(lines - mean, lines - mean).real / (parts * np.vdot(mean, mean).real + 1e-300))
    )
