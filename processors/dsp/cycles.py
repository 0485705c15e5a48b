"""Times the single cycles of a wave whose frequency is roughly known."""

import numpy as np
import scipy

from processors.processor import Floats


def cycle_starts_s(trace: Floats, rate_hz: float, near_hz: float) -> tuple[Floats, Floats]:
    """When the wave near a frequency completes each turn, and its amplitude then. The trace's ends are left out."""
    points = scipy.fft.next_fast_len(len(trace) + round(3 * rate_hz / near_hz))
    hz = scipy.fft.fftfreq(points, 1 / rate_hz)
    passed = np.exp(-0.5 * ((hz / near_hz - 1) / 0.35) ** 2) * (hz > 0)
    edge = round(0.3 * rate_hz / near_hz)
    wave = scipy.fft.ifft(2 * scipy.fft.fft(trace - trace.mean(), points) * passed)[edge : len(trace) - edge]
    turns = np.maximum.accumulate(np.cumsum(np.angle(wave[1:] * wave[:-1].conj()))) / (2 * np.pi)
    places = np.interp(np.arange(turns[-1], turns[0], -1)[::-1], turns, np.arange(1, len(wave)))
    return (places + edge) / rate_hz, np.abs(wave[places.astype(int)])
