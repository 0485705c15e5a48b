"""Six indicators against their baselines. A second is still if at least half of them say so."""

import numpy as np

from processors.dsp.mixture import Mixture
from processors.processor import Floats
from processors.rfid.published.frame import Verdict
from processors.rfid.published.segments import HmmSegments
from processors.rfid.published.signals import RATE_HZ, Signals
from processors.rfid.published.t_test import TTest

WINDOW_S = 3
_ROUNDING_DB2 = 1 / 12


def components(power_db: Floats) -> Floats:
    """The low component's mean, spread and weight, and the high one's mean. Alone, the low one has weight 0.

    The dissertation searches by Monte Carlo, which is slow and not repeatable; this is EM, judged by BIC.
    """
    rows = power_db[:, None]
    best = min(
        (Mixture.fit(rows, count, _ROUNDING_DB2) for count in (1, 2)), key=lambda model: model.bic(rows)
    )
    low = int(best.means.argmin())
    return np.array(
        [
            best.means.min(),
            np.sqrt(best.covariances[low, 0, 0]),
            best.weights[low] * (len(best.weights) - 1),
            best.means.max(),
        ]
    )


class Voting:
    def __init__(self, training: Signals) -> None:
        windows = np.lib.stride_tricks.sliding_window_view(training.power_db(28), WINDOW_S * RATE_HZ)[
            ::RATE_HZ
        ]
        baseline = np.array([components(window) for window in windows])
        self._centre, self._scale = baseline.mean(axis=0), baseline.std(axis=0) + 1e-3
        self._others = HmmSegments(training), TTest(training)

    def step(self, signals: Signals) -> Verdict:
        moved = np.abs(components(signals.power_db(WINDOW_S)) - self._centre) > 3 * self._scale
        votes = [*moved.tolist(), *(all(judge.step(signals).still) for judge in self._others)]
        return Verdict([2 * sum(votes) >= len(votes)], features={"votes": sum(votes)})
