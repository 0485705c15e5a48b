"""Times for the samples of a device that only counts them."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from schemas.records import SECOND_US

_HISTORY = 40  # observations over which the rate is measured
_SLEW = 0.01  # the most by which sample spacing is bent to follow the host's clock
_GAIN = 1 / 8  # the share of the clocks' difference that one frame makes up
_JITTER_S, _RATE_ERROR = 1, 0.2  # what a late arrival and a rough first rate can explain
_CATCHING_UP = 2  # observations in a row that a backlog can crowd with samples
_STEP_US = 2 * SECOND_US  # a larger error is a stalled device or a clock that was set, not drift


class SampleRate:
    """The true sample rate, from how a sample count advances against a clock."""

    def __init__(self, shortest_span_s: float) -> None:
        self._shortest_span_s = shortest_span_s
        self._seen: deque[tuple[int, float]] = deque(maxlen=_HISTORY)
        self._crowded = 0
        self.hz: float | None = None

    def observe(self, count: int, clock_s: float) -> None:
        """A pause, or the backlog after it, says nothing about the rate. But samples that keep coming too
        quickly show that the rate itself was measured across a pause, so then it is measured again."""
        if self._seen and self.hz:
            before_count, before_s = self._seen[-1]
            span_s = clock_s - before_s
            idle_s, slack_s = span_s - (count - before_count) / self.hz, _JITTER_S + _RATE_ERROR * span_s
            self._crowded = self._crowded + 1 if idle_s < -slack_s else 0
            if abs(idle_s) > slack_s and self._crowded <= _CATCHING_UP:
                self._seen.clear()
        self._seen.append((count, clock_s))
        first_count, first_s = self._seen[0]
        if clock_s - first_s >= self._shortest_span_s and count > first_count:
            self.hz = (count - first_count) / (clock_s - first_s)


class SampleClock:
    """Spaces samples evenly and keeps them near the host's clock, without the network's jitter."""

    def __init__(self) -> None:
        self._newest: tuple[int, float] | None = None

    def times_us(self, counts: NDArray[np.int64], rate_hz: float, newest_seen_us: float) -> NDArray[np.int64]:
        """`counts` numbers the samples; `newest_seen_us` is when the last one seems to have been taken."""
        period_us = SECOND_US / rate_hz
        end_us = newest_seen_us
        if self._newest is not None:
            count, time_us = self._newest
            span_us = (counts[-1] - count) * period_us
            error_us = newest_seen_us - (time_us + span_us)
            if abs(error_us) < _STEP_US:
                end_us = (
                    time_us + span_us + float(np.clip(error_us * _GAIN, -_SLEW * span_us, _SLEW * span_us))
                )
                period_us = (end_us - time_us) / (counts[-1] - count)
        self._newest = (int(counts[-1]), end_us)
        return np.array(np.rint(end_us - (counts[-1] - counts) * period_us), np.int64)
