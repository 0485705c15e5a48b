"""A live camera's rows, put on the host's clock and packed into a frame each second."""

import numpy as np

from ingest.camera import CHANNELS
from ingest.framer import Framer
from schemas.records import SECOND_US, Frame

SILENT_S = 3  # a camera with no row for this long is reported
_SETTLING_US = SECOND_US  # a stream starts with a burst of the pictures that were buffered while it opened
_AHEAD_US = 2 * SECOND_US  # further ahead or back, the camera's clock was set
_BEHIND_US = 5 * SECOND_US
_SLEW = 0.002  # follows any crystal's drift, and bends a heart rate by less than 0.3 a minute
_GAIN = 0.01  # the share of a picture's lateness that moves the clock
_MOST_ROWS = 1000  # in one frame


class Behind(Exception):
    """The pictures are too old to be called live."""


class Feed:
    """Keeps the spacing of the camera's own timestamps, since arrival times jitter by more than heartbeats do."""

    def __init__(self, framer: Framer, channels: tuple[str, ...] = CHANNELS) -> None:
        self._framer, self._channels = framer, channels
        self._rows: list[tuple[int, list[float]]] = []
        self._offset_us = self._started_us = 0.0
        self._stamp_us: float | None = None

    def add(self, stamp_s: float, row: list[float], arrived_us: int) -> None:
        """Raises Behind, after which the next row starts afresh."""
        stamp_us, before_us = stamp_s * SECOND_US, self._stamp_us
        late_us = arrived_us - stamp_us - self._offset_us
        if before_us is not None and -_AHEAD_US < stamp_us - before_us <= 0:
            return  # a repeat, or out of order
        self._stamp_us = stamp_us
        if before_us is None or stamp_us < before_us or late_us < -_AHEAD_US:
            self._offset_us, self._started_us = arrived_us - stamp_us, arrived_us
            self._rows.clear()
        elif late_us > _BEHIND_US:
            self._stamp_us = None
            raise Behind(
                f"the pictures are {late_us / SECOND_US:.0f} s old: too slow a link or host, or a wrong clock"
            )
        elif arrived_us - self._started_us < _SETTLING_US:
            self._offset_us += min(late_us, 0)
        elif len(self._rows) < _MOST_ROWS:
            most_us = _SLEW * (stamp_us - before_us)
            self._offset_us += min(max(late_us * _GAIN, -most_us), most_us)
            self._rows.append((round(stamp_us + self._offset_us), row))

    def flush(self) -> Frame | None:
        if not self._rows:
            return None
        (times_us, rows), self._rows = zip(*self._rows, strict=True), []
        return self._framer.frame(np.array(times_us, np.int64), rows, self._channels)
