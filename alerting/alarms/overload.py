"""Says that the site is overloaded, for as long as a worker's states do."""

import math
from collections.abc import Iterator

from alerting.alarms.findings import Finding
from alerting.runtime.clock import Clock
from schemas.records import OVERLOADED, State

_LASTS_S = 30  # a worker near its limit must not raise it again and again
_DETAIL = (
    "The site is overloaded. Heart rates, waveforms and the archive are left out so that alarms come in time,"
    " and some cells may be shown as not monitored. It needs more workers or more CPU."
)


class Overload:
    def __init__(self, was_raised: bool, clock: Clock) -> None:
        self._clock, self._heard_s = clock, clock.steady_s() if was_raised else -math.inf

    def on_state(self, state: State) -> None:
        if state.detail == OVERLOADED:
            self._heard_s = self._clock.steady_s()

    def findings(self) -> Iterator[Finding]:
        if self._clock.steady_s() - self._heard_s < _LASTS_S:
            yield Finding("overloaded", "medium", _DETAIL)
