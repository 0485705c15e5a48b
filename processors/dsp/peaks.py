"""Peaks in evenly spaced values."""

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats


def local_maxima(values: Floats) -> NDArray[np.intp]:
    """Their places. Neither end is one, and of a flat top only the first value."""
    return np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])) + 1


def peak_shifts(values: Floats, tops: NDArray[np.intp]) -> Floats:
    """How far past each of `tops` the parabola through it and its neighbours peaks, at most one place either way."""
    left, middle, right = values[tops - 1], values[tops], values[tops + 1]
    shifts: Floats = np.clip((right - left) / (2 * np.maximum(2 * middle - left - right, 1e-300)), -1, 1)
    return shifts
