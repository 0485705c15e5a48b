"""Cleveland's locally weighted regression, on evenly spaced values."""

import numpy as np

from processors.processor import Floats


def lowess(values: Floats, at: Floats, span: float, rounds: int = 2) -> Floats:
    """The trend at the places `at`, each from the `span` values nearest to it. Later rounds discount outliers."""
    apart = np.arange(len(values)) - at[:, None]
    reach = np.maximum(span / 2, span - np.minimum(at, len(values) - 1 - at))[:, None]
    near = weights = np.clip(1 - np.abs(apart / reach) ** 3, 0, None) ** 3
    for _ in range(rounds):
        weights = weights / weights.sum(axis=1, keepdims=True)
        middle, mean = (weights * apart).sum(axis=1, keepdims=True), (weights @ values)[:, None]
        spread = (weights * (apart - middle) ** 2).sum(axis=1, keepdims=True)
        slope = (weights * (apart - middle) @ values)[:, None] / (spread + 1e-12)
        misfit = np.abs(values - mean - slope * (apart - middle))
        scale = 6 * (weights * misfit).sum(axis=1, keepdims=True) + 1e-12
        weights = near * (np.clip(1 - (misfit / scale) ** 2, 0, None) ** 2 + 1e-9)
    trend: Floats = (mean - slope * middle)[:, 0]
    return trend
