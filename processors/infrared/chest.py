"""The breathing trace of a thermopile: the one mixture of pixels that shows a body's edges moving."""

from functools import cache

import numpy as np

from processors.dsp.faint_breaths import HISTORY_S
from processors.dsp.history import History
from processors.infrared.pictures import PICTURE_HZ, SIDE
from processors.infrared.scene import ACROSS, DOWN
from processors.processor import Floats

_FITTED_S = 40
_REFIT_S = 4
_SHAPE_S = 10  # over which the body's shape is averaged; until then it is fitted every second
_FIRST_FIT_S = 3
_BODY_C = 0.15  # less warmth than this is no part of the shape
_BAND_HZ = (0.07, 0.8)
_ROWS, _COLUMNS = np.indices((SIDE, SIDE)).reshape(2, -1)


class Chest:
    """Sixty-four free weights would fit the noise. A body can only shift, swell or brighten, which takes seven."""

    def __init__(self) -> None:
        self._history = History(PICTURE_HZ, HISTORY_S)
        self._weights = np.zeros(SIDE * SIDE)
        self._shape = np.zeros(SIDE * SIDE)

    def push(self, rows: Floats, warmth: Floats, quiet_s: int) -> None:
        self._history.push(rows)
        self._shape += (warmth - self._shape) / min(max(quiet_s, 1), _SHAPE_S)

    @property
    def edges_c(self) -> float:
        """How much the picture would change, in all, if the body shifted by one pixel."""
        return float(np.sqrt((((DOWN @ self._shape) ** 2 + (ACROSS @ self._shape) ** 2) / 2).sum()))

    def trace(self, quiet_s: int, age_s: int) -> Floats:
        """Its noise is that of one pixel."""
        rows = self._history.last(quiet_s)
        if quiet_s >= _FIRST_FIT_S and (quiet_s <= _SHAPE_S or age_s % _REFIT_S == 0):
            patterns = self._patterns()
            fitted = rows[-_FITTED_S * PICTURE_HZ :]
            band = _cosines(len(fitted)) @ (fitted @ patterns)
            weights = patterns @ np.linalg.eigh(band.T @ band)[1][:, -1]
            self._weights = -weights if weights @ self._weights < 0 else weights
        trace: Floats = rows @ self._weights
        return trace

    def _patterns(self) -> Floats:
        shape = np.maximum(self._shape - _BODY_C, 0) + 1e-6
        down, across = DOWN @ shape, ACROSS @ shape
        stretches = [slope * place for slope in (down, across) for place in (_ROWS, _COLUMNS)]
        # The constant comes first and is dropped: the whole picture flickers and drifts together.
        patterns: Floats = np.linalg.qr(np.array([np.ones(len(shape)), down, across, shape, *stretches]).T)[0]
        return patterns[:, 1:]


@cache
def _cosines(size: int) -> Floats:
    lowest, highest = (round(2 * size / PICTURE_HZ * hz) for hz in _BAND_HZ)
    return np.cos(np.pi * np.outer(np.arange(max(lowest, 3), highest + 1), (np.arange(size) + 0.5) / size))
