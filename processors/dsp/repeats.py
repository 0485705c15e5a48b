"""Finds a device that serves samples again which it has served before."""

from collections import deque

import numpy as np

from processors.processor import Floats

_LEAST_CHANGES = 3  # in a second; fewer is a rail or a quiet converter, and no fingerprint
_MOST_CHANNELS = 16
_MEMORY_S = 30
_LOOK_EVERY_S = 4
_OLD_S = 6  # in a row; fewer may be chance, or a packet that was sent twice


class Repeats:
    """A loop of old buffers looks like breathing, and would vouch for someone who has stopped."""

    def __init__(self) -> None:
        self._seconds: deque[bytes] = deque(maxlen=_MEMORY_S)
        self._old_s = self._age_s = 0

    def is_repeat(self, samples: Floats) -> bool:
        """Call with each second's rows. True once they have been one copy of earlier ones for some seconds."""
        every = 1 + samples.shape[1] // _MOST_CHANNELS
        rows = (samples[:, ::every] if every > 1 else samples).astype(np.float32)
        self._seconds.append(rows.tobytes())
        self._age_s += 1
        if self._old_s or self._age_s % _LOOK_EVERY_S == 0:
            past = b"".join(self._seconds)
            copy = b"".join(list(self._seconds)[-min(self._old_s + 1, _OLD_S) :])
            is_old = past.find(copy) < len(past) - len(copy)
            if is_old and not self._old_s:
                is_old = int(np.count_nonzero(rows[1:] != rows[:-1])) >= _LEAST_CHANGES
            self._old_s = self._old_s + 1 if is_old else 0
        return self._old_s >= _OLD_S
