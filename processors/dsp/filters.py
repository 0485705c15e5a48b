"""The one streaming filter."""

from functools import cache

import numpy as np
import scipy

from processors.processor import Floats


@cache
def _design(
    rate_hz: int, low: tuple[float, int] | None, high: tuple[float, int] | None
) -> tuple[Floats, Floats]:
    """The matrix that takes (a second of input, state) to (a second of output, next state), and the resting state."""
    sections = np.vstack(
        [
            scipy.signal.butter(edge[1], edge[0], kind, fs=rate_hz, output="sos")
            for edge, kind in ((low, "highpass"), (high, "lowpass"))
            if edge
        ]
    )
    unit = np.eye(rate_hz + 2 * len(sections))
    output, state = scipy.signal.sosfilt(
        sections, unit[:rate_hz], axis=0, zi=unit[rate_hz:].reshape(len(sections), 2, -1)
    )
    return np.vstack((output, state.reshape(-1, len(unit)))), scipy.signal.sosfilt_zi(sections).ravel()


class Filter:
    """A Butterworth filter that keeps its state from second to second, and starts without a transient.

    `low` and `high` are the band's edges as (hertz, order); leave one out for a low or high pass. A second is
    one product of small matrices, which costs a tenth of a call to SciPy.
    """

    def __init__(
        self, rate_hz: int, low: tuple[float, int] | None = None, high: tuple[float, int] | None = None
    ) -> None:
        self._rate_hz = rate_hz
        self._matrix, self._rest = _design(rate_hz, low, high)
        self._state: Floats | None = None

    def push(self, rows: Floats) -> Floats:
        """Filters whole seconds of rows, as `Grid` gives them."""
        if len(rows) > self._rate_hz:
            return np.concatenate(
                [self.push(second) for second in np.split(rows, len(rows) // self._rate_hz)]
            )
        if self._state is None:
            self._state = np.multiply.outer(self._rest, rows[0])
        result: Floats = self._matrix @ np.concatenate((rows, self._state))
        self._state = result[self._rate_hz :]
        return result[: self._rate_hz]
