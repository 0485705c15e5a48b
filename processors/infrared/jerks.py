"""Finds jerks that a PIR sees faintly, or under the body's sway, where no single beat stands out.

A small network judges the spectra of the last seconds. It was trained on simulated people alone.
"""

from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from processors.infrared.checks import PIR_HZ
from processors.infrared.published import model_file
from processors.processor import Floats

SHIPPED = Path(__file__).with_name("jerks.npz")
METHOD = "jerks"
WINDOW_S = 14
WIDTHS = (48, 16)
_INPUTS = 226
_PART = 2 * PIR_HZ  # samples in each short spectrum
_TAPER = np.hanning(_PART + 2)[1:-1].astype(np.float32)
_LINES = slice(1, 17)  # 0.5 to 8 Hz
_LAGS = slice(2, 26)  # 0.1 to 1.25 s
_FLOOR = 1e-5  # of a spectrum's power; a quiet amplifier's noise


def jerk_odds(window: Floats) -> float:
    """The log-odds that `WINDOW_S` of trace, in shares of the amplifier's swing, are a convulsion."""
    weights = _weights()
    values = (describe(window[None])[0] - weights["middle"]) / weights["spread"]
    for layer in range(len(WIDTHS) + 1):
        values = (np.maximum(values, 0) if layer else values) @ weights[f"matrix{layer}"] + weights[
            f"bias{layer}"
        ]
    return float(values[0])


@cache
def _weights() -> model_file.Weights:
    shapes: dict[str, tuple[int, ...]] = {"middle": (_INPUTS,), "spread": (_INPUTS,)}
    for layer, shape in enumerate(pairwise((_INPUTS, *WIDTHS, 1))):
        shapes |= {f"matrix{layer}": shape, f"bias{layer}": shape[1:]}
    return model_file.load(SHIPPED, "pir", METHOD, shapes)


def describe(windows: Floats) -> Floats:
    """The network's input for each row. These numbers are part of the model: after a change, train it again."""
    steps = np.diff(windows, prepend=windows[:, :1]).astype(np.float32)
    parts = sliding_window_view(steps, _PART, axis=1)[:, :: PIR_HZ // 2]
    powers = np.abs(scipy.fft.rfft(parts * _TAPER))[..., _LINES] ** 2 + _FLOOR
    levels = np.log(powers)
    shapes = levels - np.log(powers[..., 2:].sum(axis=2, keepdims=True))
    fifths = slice(2, None, 5)
    # Each half second counts alike, so that one large sway does not drown the jerks around it.
    bends = np.diff(scipy.ndimage.uniform_filter1d(steps, 2), prepend=steps[:, :1])
    bends /= np.sqrt(np.abs(scipy.ndimage.uniform_filter1d(bends**2, PIR_HZ)) + _FLOOR)
    likeness = scipy.fft.irfft(np.abs(scipy.fft.rfft(bends, 2 * bends.shape[1])) ** 2) / bends.shape[1]
    features = (
        np.sort(levels, axis=1)[:, fifths],
        np.sort(shapes, axis=1)[:, fifths],
        np.log(powers[:, ::2, 2:].sum(axis=2)),
        np.log(powers[:, ::2, :2].sum(axis=2)),
        np.abs(np.diff(shapes[:, ::2], axis=1)).mean(axis=1),
        likeness[:, _LAGS],
    )
    return np.hstack([feature.reshape(len(windows), -1) for feature in features])
