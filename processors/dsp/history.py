"""The latest rows of a signal."""

import numpy as np

from processors.processor import Floats

_SPARE = 0.25  # room after the newest row, so that most pushes move nothing


class History:
    def __init__(self, rate_hz: float, length_s: float) -> None:
        self.rate_hz = rate_hz
        self._most = round(rate_hz * length_s)
        self._rows: Floats = np.empty(0)
        self._end = 0

    @property
    def length_s(self) -> float:
        return min(self._end, self._most) / self.rate_hz

    def push(self, rows: Floats) -> None:
        end = self._end + len(rows)
        if end > len(self._rows) or not self._end:
            # A new array, because those that `last` gave out must not change.
            kept = self._rows[max(0, self._end - self._most) : self._end]
            self._end, end = len(kept), len(kept) + len(rows)
            self._rows = np.empty((end + round(_SPARE * self._most), *rows.shape[1:]))
            if len(kept):
                self._rows[: self._end] = kept
        self._rows[self._end : end] = rows
        self._end = end

    def last(self, length_s: float) -> Floats:
        """As much of it as there is."""
        return self._rows[self._end - min(round(length_s * self.rate_hz), self._most, self._end) : self._end]
