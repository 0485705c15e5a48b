"""The spectrum of an autoregressive model, fitted by the Yule-Walker equations."""

import numpy as np
import scipy

from processors.processor import Floats


def ar_power(windows: Floats, order: int, points: int) -> Floats:
    """A row for each row of `windows`, in no fixed unit; bin k is at k / points of the sample rate."""
    lags = np.fft.irfft(np.abs(np.fft.rfft(windows, 2 * windows.shape[1])) ** 2)[:, : order + 1]
    lags[:, 0] = lags[:, 0] * (1 + 1e-9) + 1e-300  # keeps a flat window solvable
    weights = np.array([scipy.linalg.solve_toeplitz(row[:-1], row[1:], check_finite=False) for row in lags])
    power: Floats = np.abs(np.fft.rfft(np.column_stack((np.ones(len(windows)), -weights)), points)) ** -2
    return power
