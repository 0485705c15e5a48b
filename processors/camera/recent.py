"""The last minutes of heart periods, and what a live reading takes from them."""

from collections import deque
from dataclasses import asdict

from processors.camera.variability import EPOCH_S, MARGIN_S, Log, Period, beat_spread, breathing, measure
from processors.processor import Rate

_KEPT_S = 90
_SPREAD_S = 60  # the shortest span over which RMSSD is commonly taken
_LAG_S = 3  # the newest period is about this old
_EVERY_S = 5


class Recent:
    """`breathing_s` is the shortest and the longest window for a breathing rate."""

    def __init__(self, breathing_s: tuple[float, float], log: Log | None) -> None:
        self._breathing_s, self._log = breathing_s, log
        self.periods: deque[Period] = deque()
        self.breathing = Rate(reason="warming up")
        self._epoch: dict[str, float | None] = {}
        self._spread: dict[str, float | None] = {}
        self._epoch_end_s = self._reviewed_s = 0.0

    def add(self, period: Period) -> None:
        self.periods.append(period)
        while self.periods[0].time_s < period.time_s - _KEPT_S:
            self.periods.popleft()
        self.note(period)

    def note(self, period: Period) -> None:
        """For the log alone: a period too coarse for variability."""
        if self._log:
            self._log(period)

    def features(self, now_s: float) -> dict[str, float]:
        """The latest complete epoch, and the spread of the last minute's beats. Also renews `breathing`."""
        epoch_end_s = (now_s - MARGIN_S - _LAG_S) // EPOCH_S * EPOCH_S
        if epoch_end_s != self._epoch_end_s:
            self._epoch_end_s = epoch_end_s
            self._epoch = asdict(measure(self.periods, epoch_end_s - EPOCH_S, epoch_end_s))
        if now_s - self._reviewed_s > _EVERY_S - 0.5:
            self._reviewed_s = now_s
            rmssd_ms, sdnn_ms = beat_spread(self.periods, now_s - _SPREAD_S, now_s)
            self._spread = {"rmssd_ms": rmssd_ms, "sdnn_ms": sdnn_ms}
            self.breathing = self._breathing(now_s - _LAG_S)
        return {name: value for name, value in (self._epoch | self._spread).items() if value is not None}

    def _breathing(self, end_s: float) -> Rate:
        shortest_s, longest_s = self._breathing_s
        first_s = next((period.time_s for period in self.periods if period.passed), end_s)
        if end_s - first_s < shortest_s:
            return Rate(reason="too few clean beats")
        return breathing(self.periods, max(first_s, end_s - longest_s), end_s)
