"""One rate from several estimators of it."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from processors.dsp.mixture import Mixture
from processors.dsp.random_walk import RandomWalk

_HISTORY = 10
_LEAST_VARIANCE = 1.0  # or an estimator that is stuck would win


class RateFusion:
    """Weighs each estimator by its steadiness.

    With `mixture`, also by its likelihood under a Gaussian mixture of all recent estimates and their changes, so
    that estimators which move together outweigh one that does not; a Kalman filter then smooths the result.
    """

    def __init__(self, estimators: int, mixture: bool) -> None:
        self._recent = [deque[float](maxlen=_HISTORY) for _ in range(estimators)]
        self._mixture, self._smooth = mixture, RandomWalk(0.25)

    def push(self, estimates: Sequence[float | None]) -> float | None:
        for recent, estimate in zip(self._recent, estimates, strict=True):
            if estimate is None:
                recent.clear()
            else:
                recent.append(estimate)
        histories = [np.array(recent) for recent in self._recent if len(recent) >= 2]
        if not histories:
            return None
        weights = np.array([1 / (history.var() + _LEAST_VARIANCE) for history in histories])
        if self._mixture:
            points = [np.column_stack((history[1:], np.diff(history))) for history in histories]
            model = Mixture.fit(np.concatenate(points), min(2, len(points)), _LEAST_VARIANCE)
            weights *= model.likelihoods(np.array([rows[-1] for rows in points]))
        fused = float(np.average([history[-1] for history in histories], weights=weights + 1e-300))
        return self._smooth.push(fused) if self._mixture else fused
