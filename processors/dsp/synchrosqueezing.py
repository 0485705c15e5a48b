"""A time-frequency picture sharpened by moving power to its instantaneous frequency, and the ridge through it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processors.processor import Floats


def squeeze(wave: Floats, rate_hz: float, width_s: float, hop: int, points: int) -> Floats:
    """Power by time and frequency, through a Gaussian window whose standard deviation is `width_s`.

    Row n is centred three widths after sample n * hop. Bin k is at k * rate_hz / points.
    """
    half = round(3 * width_s * rate_hz)
    offsets_s = np.arange(-half, half + 1) / rate_hz
    window = np.exp(-0.5 * (offsets_s / width_s) ** 2)
    pieces = sliding_window_view(wave, len(window))[::hop]
    plain, derived = (np.fft.rfft(pieces * w, points) for w in (window, -offsets_s / width_s**2 * window))
    bins = np.arange(plain.shape[1])
    shift_hz = (derived * plain.conj()).imag / (np.abs(plain) ** 2 + 1e-300) / (2 * np.pi)
    targets = np.clip(np.rint(bins - shift_hz * points / rate_hz), 0, bins[-1]).astype(int)
    picture = np.zeros(plain.shape)
    np.add.at(picture, (np.arange(len(plain))[:, None], targets), np.abs(plain) ** 2)
    return picture


def ridge(picture: Floats, jump_cost: float) -> NDArray[np.int64]:
    """The bin in each row on the path with the most log power, less `jump_cost` for each squared bin of change."""
    gains = np.log(picture / (picture.sum() + 1e-300) + 1e-6)
    bins = np.arange(picture.shape[1])
    costs = jump_cost * np.subtract.outer(bins, bins) ** 2
    totals, origins = gains[0], []
    for gain in gains[1:]:
        options = totals - costs
        origins.append(options.argmax(axis=1))
        totals = gain + options.max(axis=1)
    path = [totals.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])
