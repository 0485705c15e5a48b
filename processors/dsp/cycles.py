"""Follows the phase of a wave whose frequency is roughly known, to find its single cycles."""

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.processor import Floats

_CYCLE_WIDTH = 0.35  # of the rate: wide enough for one cycle to be a third longer, and no harmonic


def _turning(trace: Floats, rate_hz: float, near_hz: float, width: float) -> NDArray[np.complex128]:
    """The part of the trace near a frequency, as a complex wave of the same amplitude."""
    points = scipy.fft.next_fast_len(len(trace) + round(3 * rate_hz / near_hz))
    hz = scipy.fft.fftfreq(points, 1 / rate_hz)
    passed = 2 * np.exp(-0.5 * ((hz / near_hz - 1) / width) ** 2) * (hz > 0)
    return np.fft.ifft(np.fft.fft(trace - trace.mean(), points) * passed)[: len(trace)]


def cycle_starts_s(trace: Floats, rate_hz: float, near_hz: float) -> tuple[Floats, Floats]:
    """When the wave completes each turn, and its amplitude then. The trace's ends are left out."""
    edge = round(0.3 * rate_hz / near_hz)
    wave = _turning(trace, rate_hz, near_hz, _CYCLE_WIDTH)[edge : len(trace) - edge]
    turns = np.maximum.accumulate(np.cumsum(np.angle(wave[1:] * wave[:-1].conj()))) / (2 * np.pi)
    places = np.interp(np.arange(turns[-1], turns[0], -1)[::-1], turns, np.arange(1, len(wave)))
    return (places + edge) / rate_hz, np.abs(wave[places.astype(int)])
