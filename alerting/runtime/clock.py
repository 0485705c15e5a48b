"""The two clocks that alerting reads. Tests pass in their own."""

import time

from schemas.records import SECOND_US, now_us


class Clock:
    def now_us(self) -> int:
        """The wall clock: for what is stored or shown."""
        return now_us()

    def steady_s(self) -> float:
        """Unmoved when the wall clock is set: for freshness and retries."""
        return time.monotonic()

    def has_passed(self, since_us: int, seconds: float) -> bool:
        """For timers that outlive a restart. Setting the clock back makes them fire, never hang."""
        return not -SECOND_US <= self.now_us() - since_us < seconds * SECOND_US
