"""The two clocks that alerting reads. Tests pass in their own."""

import time

from schemas.records import SECOND_US, now_us

_FORGET_S = 60  # every timer is looked at more often than this


class Clock:
    def __init__(self) -> None:
        self._began_s: dict[int, float] = {}
        """On the steady clock, for the timers that were looked at lately."""
        self._older_s: dict[int, float] = {}
        self._forgot_s = 0.0

    def now_us(self) -> int:
        """The wall clock: for what is stored or shown."""
        return now_us()

    def steady_s(self) -> float:
        """Unmoved when the wall clock is set: for freshness and retries."""
        return time.monotonic()

    def has_passed(self, since_us: int, seconds: float) -> bool:
        """For timers that outlive a restart. Setting the clock back may make them fire early, and never late."""
        now_s, passed_s = self.steady_s(), (self.now_us() - since_us) / SECOND_US
        if now_s - self._forgot_s > _FORGET_S:
            self._began_s, self._older_s, self._forgot_s = {}, self._began_s, now_s
        began_s = self._began_s.setdefault(since_us, self._older_s.get(since_us, now_s - passed_s))
        return passed_s < -1 or max(passed_s, now_s - began_s) >= seconds
