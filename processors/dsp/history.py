"""The latest rows of a signal."""

import numpy as np

from processors.processor import Floats


class History:
    def __init__(self, rate_hz: float, length_s: float) -> None:
        self.rate_hz = rate_hz
        self._most = round(rate_hz * length_s)
        self._rows: Floats = np.empty(0)

    @property
    def length_s(self) -> float:
        return len(self._rows) / self.rate_hz

    def push(self, rows: Floats) -> None:
        self._rows = (np.concatenate((self._rows, rows)) if len(self._rows) else rows)[-self._most :]

    def last(self, length_s: float) -> Floats:
        """As much of it as there is."""
        return self._rows[max(0, len(self._rows) - round(length_s * self.rate_hz)) :]
