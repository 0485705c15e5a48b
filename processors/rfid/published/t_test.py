"""The main published detector: a t-test on the strongest spectral line of each half second."""

import numpy as np
import scipy

from processors.processor import Floats
from processors.rfid.published.frame import Verdict
from processors.rfid.published.signals import RATE_HZ, Signals


def strongest_lines(power_db: Floats) -> Floats:
    lines: Floats = np.abs(scipy.fft.rfft(power_db.reshape(-1, RATE_HZ // 2))[:, 1:]).max(axis=1)
    return lines


class TTest:
    """One window is tested against the error of a mean, so many normal ones fail; the run of 4 s does the work."""

    def __init__(self, training: Signals) -> None:
        lines = strongest_lines(training.power_db(20))
        self._mean, self._error = lines.mean(), max(lines.std(ddof=1), 0.01) / np.sqrt(len(lines))
        self._limit = scipy.special.stdtrit(len(lines) - 1, 0.05)

    def step(self, signals: Signals) -> Verdict:
        scores = (strongest_lines(signals.power_db(1)) - self._mean) / self._error
        return Verdict((scores < self._limit).tolist(), features={"t": float(scores.mean())})
