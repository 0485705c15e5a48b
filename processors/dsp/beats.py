"""Times single beats in a wave whose rate is known, by matching each against their mean shape."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processors.dsp.peaks import peak_shifts
from processors.dsp.spectrum import hann
from processors.processor import Floats

_TOP_HZ = 6.0  # a pulse holds little above this
# Times the rate. Below it the slope is matched, which drift cannot shift, and above it the wave.
_CORNER = 2.0
# Fitted to simulated beats, to within a quarter. Strong noise also makes a beat match in the wrong place.
_ERROR, _ERROR_PER_S = 0.38, 5.9
_REACH = 0.35  # of a period: how far a beat may lie from where the rhythm puts it


@dataclass(frozen=True)
class Beats:
    times_s: Floats
    """Since the first sample, at the steepest rise."""
    likeness: Floats
    """Each beat's correlation with the mean of the others."""
    error_s: float
    """The standard error of a beat's time, from how unlike the beats are and how sharp their shape is."""


def find_beats(slopes: Floats, rate_hz: float, pulse_hz: float) -> Beats:
    """`slopes` is the change of the wave from sample to sample. Beats too near either end are left out."""
    points = scipy.fft.next_fast_len(len(slopes) + round(3 * rate_hz))
    lines, at_hz = scipy.fft.rfft(slopes - slopes.mean(), points), scipy.fft.rfftfreq(points, 1 / rate_hz)
    rhythm = scipy.fft.irfft(lines * np.exp(-0.5 * ((at_hz / pulse_hz - 1) / 0.3) ** 2), points)[
        : len(slopes)
    ]
    low = (at_hz / (0.5 * pulse_hz)) ** 4
    shaping = low / (1 + low) / np.hypot(1, at_hz / (_CORNER * pulse_hz))
    shaping /= np.hypot(1, (at_hz / max(_TOP_HZ, 2.5 * pulse_hz)) ** 4)
    wave = scipy.fft.irfft(lines * shaping, points)[: len(slopes)]

    period = rate_hz / pulse_hz
    half, reach = round(0.45 * period), round(_REACH * period)
    pieces = sliding_window_view(wave, 2 * half + 1)  # piece n is centred on sample n + half
    places = scipy.signal.find_peaks(rhythm, distance=0.55 * period)[0] - half
    places = places[(places >= reach) & (places < len(pieces) - reach)]
    if len(places) < 3:
        return Beats(np.empty(0), np.empty(0), np.inf)
    around = places[:, None] + np.arange(-reach, reach + 1)
    for _ in range(2):  # the shape sharpens once the beats are lined up
        shape = _unit(pieces[places]).sum(axis=0)
        match = pieces @ (shape * hann(len(shape)) ** 0.5)
        places = around[np.arange(len(around)), match[around[:, 1:-1]].argmax(axis=1) + 1]
    places = np.sort(places)
    places = places[np.diff(places, prepend=-period) > reach]  # two guesses can settle on one beat
    units = _unit(pieces[places])
    likeness = (units * _unit(units.sum(axis=0) - units)).sum(axis=1)
    usual = max(float(np.median(likeness)), 0.01)
    sharpness = rate_hz * np.linalg.norm(np.diff(shape)) / np.linalg.norm(shape)
    blur_s = np.sqrt(max(1 / usual**2 - 1, 0)) / sharpness
    error_s = blur_s * (_ERROR + _ERROR_PER_S * blur_s)
    return Beats(
        (places + peak_shifts(match, places) + int(shape.argmax())) / rate_hz, likeness, float(error_s)
    )


def _unit(pieces: Floats) -> Floats:
    centred = pieces - pieces.mean(axis=1, keepdims=True)
    units: Floats = centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-300)
    return units
