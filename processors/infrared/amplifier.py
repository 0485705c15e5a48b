"""A PIR amplifier's range, so that counts of any converter and volts are judged alike."""

from collections import deque

import numpy as np

from processors.processor import Floats

_RANGE_OVER_NOISE = (
    200  # the published front end has 165; too small a range makes breathing look like movement
)
_SETTLING_S = 60


class AmplifierRange:
    """The amplifier rests at half its supply, so its level at rest is also its swing to either rail."""

    def __init__(self) -> None:
        self.rest = 0.0
        self._seconds = 0
        self._centred = False
        self._noises: deque[float] = deque(maxlen=_SETTLING_S)

    def update(self, trace: Floats) -> float:
        """Takes a second's samples. Of a signal whose rest was moved to zero, only the noise tells the range."""
        self._seconds = min(self._seconds + 1, _SETTLING_S)
        self.rest += (float(trace.mean()) - self.rest) / self._seconds
        self._centred |= bool(trace.min() < 0 < trace.max())
        if not self._centred:
            return abs(self.rest) + 1e-30
        if len(trace) > 4 and (noise := float(np.diff(trace, 3).std()) / 20**0.5):
            self._noises.append(noise)
        return _RANGE_OVER_NOISE * sorted(self._noises or [1e-30])[len(self._noises) // 3]
