"""Tells a motor from a body: only a machine keeps its frequency, phase and strength."""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.dsp.spectrum import hann
from processors.processor import Floats

_TERMS = 7  # three cosines, their sines, and an offset
_RIDGE = 1e-6 * np.eye(_TERMS)
# Takes the terms' weights to those of the wave's derivative by phase.
_DERIVATIVE = np.diag([1.0, 2, 3, 0], 3) - np.diag([1.0, 2, 3, 0], -3)
_LARGEST_STEP_HZ = 0.01


class Tone(NamedTuple):
    """A periodic wave fitted to a stretch of signal. Times count from the signal's end, so they are negative."""

    frequency_hz: float
    weights: Floats

    @classmethod
    def fit(cls, times_s: Floats, rows: Floats, near_hz: float, refine: bool = True) -> "Tone":
        """Least squares, with the frequency refined from `near_hz`. The times may have gaps."""
        frequency_hz, radians = near_hz, 2 * np.pi * times_s[:, None]
        for _ in range(2 if refine else 0):
            terms = _terms(times_s, frequency_hz)
            gram = terms.dot(terms.T) + _RIDGE
            weights = _solve(gram, terms.dot(rows))
            slope = terms.T.dot(_DERIVATIVE.dot(weights)) * radians
            slope -= terms.T.dot(_solve(gram, terms.dot(slope)))
            step_hz = np.vdot(slope, rows - terms.T.dot(weights)) / (np.vdot(slope, slope) + 1e-300)
            frequency_hz += min(max(float(step_hz), -_LARGEST_STEP_HZ), _LARGEST_STEP_HZ)
        terms = _terms(times_s, frequency_hz)
        return cls(frequency_hz, _solve(terms.dot(terms.T) + _RIDGE, terms.dot(rows)))

    @property
    def strength(self) -> float:
        """The root mean square of the fundamental."""
        return math.hypot(*self.weights[0].tolist(), *self.weights[3].tolist()) / 2**0.5

    @property
    def offset(self) -> Floats:
        return np.asarray(self.weights[6])

    def wave(self, times_s: Floats) -> Floats:
        """The tone alone, without the offset that was fitted with it."""
        wave: Floats = _terms(times_s, self.frequency_hz)[:6].T.dot(self.weights[:6])
        return wave


def _terms(times_s: Floats, frequency_hz: float) -> Floats:
    """A row for each term."""
    first = np.exp(times_s * (2j * math.pi * frequency_hz))
    second = first * first
    turns, terms = np.array((first, second, second * first)), np.empty((_TERMS, len(times_s)))
    terms[:3], terms[3:6], terms[6] = turns.real, turns.imag, 1
    return terms


def _solve(gram: Floats, sums: Floats) -> Floats:
    weights: Floats = scipy.linalg.lapack.dposv(gram, sums)[1]
    return weights


@lru_cache(maxsize=256)
def _places(size: int) -> NDArray[np.complex128]:
    return np.asarray(-2j * np.pi * np.arange(size), np.complex128)


def line_strength(rows: Floats, rate_hz: float, frequency_hz: float) -> float:
    """The root mean square of one spectral line."""
    window = hann(len(rows))
    line = (window * np.exp(_places(len(rows)) * (frequency_hz / rate_hz))).dot(rows)
    return math.sqrt(2 * np.vdot(line, line).real) / ((len(rows) + 1) / 2)


def unsteadiness(rows: Floats, rate_hz: float, near_hz: float, parts: int = 5) -> float:
    """How much a spectral line varies over overlapping parts of `rows`, as a share of its strength.

    An error in `near_hz` only turns the line's phase evenly, and is taken out. Other lines do not disturb it,
    if they lie more than (parts + 1) / duration away.
    """
    hop = len(rows) // (parts + 1)
    halves = rows[len(rows) - hop * (parts + 1) :].reshape(parts + 1, hop, -1)
    probe = hann(2 * hop) * np.exp(_places(2 * hop) * (near_hz / rate_hz))
    rising_and_falling = probe.reshape(2, hop).dot(halves)
    lines = rising_and_falling[0, :-1] + rising_and_falling[1, 1:]
    turn = cmath.rect(1, -cmath.phase(np.vdot(lines[:-1], lines[1:])))
    total = np.array([turn**part for part in range(parts)]).dot(lines)
    steady = np.vdot(total, total).real / parts
    return math.sqrt(max(np.vdot(lines, lines).real - steady, 0) / (steady + 1e-300))
