"""The present rate of an uneven rhythm. An averaged spectrum finds it more surely, but lags."""

import numpy as np
import scipy

from processors.dsp.spectrum import hann
from processors.processor import Floats

_WIDTH = 0.3  # of the rate: wide enough for one breath to be a third longer, and no harmonic
_TRUSTED = 0.25  # a count further than this from the peak has slipped


def mean_rate_hz(trace: Floats, rate_hz: float, near_hz: float) -> float:
    """How fast the rhythm's phase turns. `near_hz` is given back if the trace is too short or ragged."""
    cycle = round(rate_hz / near_hz)
    if len(trace) < 3 * cycle:
        return near_hz
    points = scipy.fft.next_fast_len(len(trace) + 3 * cycle)
    around = np.exp(-(((scipy.fft.fftfreq(points, 1 / rate_hz) / near_hz - 1) / _WIDTH) ** 2) / 2)
    turning = scipy.fft.ifft(scipy.fft.fft(trace - trace.mean(), points) * around)[: len(trace)]
    turns = turning[1:] * turning[:-1].conj()
    # The phase is bent near the ends, and unsure where the rhythm is faint.
    weights = hann(len(turns)) ** 0.5 * np.abs(turns) + 1e-300
    counted_hz = float(np.angle(turns) @ weights / weights.sum()) * rate_hz / (2 * np.pi)
    return counted_hz if abs(counted_hz / near_hz - 1) < _TRUSTED else near_hz
