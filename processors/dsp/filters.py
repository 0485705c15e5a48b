"""The one streaming filter."""

from functools import cache

import numpy as np
import scipy

from processors.processor import Floats

Edge = tuple[float, int] | None
"""A band's edge as (hertz, order); None leaves that side open."""


@cache
def _design(rate_hz: int, bands: tuple[tuple[Edge, Edge], ...]) -> tuple[Floats, Floats]:
    """The matrix from (a second of input, state) to (a second of each band, next state), and the state at rest."""
    cascades = [
        np.vstack(
            [
                scipy.signal.butter(edge[1], edge[0], kind, fs=rate_hz, output="sos")
                for edge, kind in ((low, "highpass"), (high, "lowpass"))
                if edge
            ]
        )
        for low, high in bands
    ]
    ends = rate_hz + np.cumsum([0, *(2 * len(sections) for sections in cascades)])
    unit, outputs, states = np.eye(ends[-1]), [], []
    for sections, start, end in zip(cascades, ends, ends[1:], strict=False):
        before = unit[start:end].reshape(len(sections), 2, -1)
        output, state = scipy.signal.sosfilt(sections, unit[:rate_hz], axis=0, zi=before)
        outputs.append(output)
        states.append(state.reshape(-1, len(unit)))
    rest = np.concatenate([scipy.signal.sosfilt_zi(sections).ravel() for sections in cascades])
    return np.vstack(outputs + states), rest


class FilterBank:
    """Butterworth filters that keep their state from second to second, and start without a transient.

    A second of all bands is one product of small matrices, which costs a tenth of one call to SciPy.
    """

    def __init__(self, rate_hz: int, *bands: tuple[Edge, Edge]) -> None:
        self._rate_hz = rate_hz
        self._parts = [slice(n * rate_hz, (n + 1) * rate_hz) for n in range(len(bands))]
        self._matrix, self._rest = _design(rate_hz, bands)
        self._state: Floats | None = None

    def restart(self) -> None:
        self._state = None

    def push(self, rows: Floats) -> list[Floats]:
        """Each band of whole seconds of rows, as `Grid` gives them."""
        if len(rows) > self._rate_hz:
            seconds = [self.push(second) for second in np.split(rows, len(rows) // self._rate_hz)]
            return [np.concatenate(band) for band in zip(*seconds, strict=True)]
        if self._state is None:
            self._state = np.multiply.outer(self._rest, rows[0])
        result = self._matrix.dot(np.concatenate((rows, self._state)))
        self._state = result[-len(self._rest) :]
        return [result[part] for part in self._parts]


class Filter:
    """A bank of one band."""

    def __init__(self, rate_hz: int, low: Edge = None, high: Edge = None) -> None:
        self._bank = FilterBank(rate_hz, (low, high))

    def push(self, rows: Floats) -> Floats:
        return self._bank.push(rows)[0]
