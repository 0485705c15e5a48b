"""One cell's tally of one minute."""

from dataclasses import dataclass, field
from datetime import time, timedelta

from schemas.records import SECOND_US, Counter

MINUTE_US = 60 * SECOND_US
EVENING, NIGHT = time(21), timedelta(hours=10)
"""When a night begins, by the local clock, and how long it lasts."""
_ABSURD_BPM = 1000  # one broken record must not spoil a minute's mean
_FEWEST_RATES = 10  # seconds with a rate, for a minute to have one

# One letter for each second. They are stored, so none may change its meaning.
NO_DATA, UNWATCHED, VACANT, OUT, MOTION, STILL, PAUSE, VISIT = b" uvemspg"
_BY_STATE = {"empty": OUT, "motion": MOTION, "convulsion": MOTION, "still": STILL, "concern": PAUSE}


@dataclass(slots=True)
class Minute:
    number: int
    """Minutes since 1970."""
    seconds: bytearray = field(default_factory=lambda: bytearray([NO_DATA] * 60))
    breathing_sum: float = 0
    breathing_count: int = 0
    heart_sum: float = 0
    heart_count: int = 0
    alarms: set[str] = field(default_factory=set)

    def add(self, counter: Counter) -> None:
        """A second counts once, so counters may be delivered again."""
        place, letter = counter.time_us // SECOND_US % 60, _letter(counter)
        self.alarms.update(counter.alarms)
        # A backlog may still fill a second that was written off as not monitored.
        if self.seconds[place] not in (NO_DATA, UNWATCHED):
            return
        self.seconds[place] = letter
        if letter in (UNWATCHED, VACANT):
            return
        if counter.breathing_bpm and 0 < counter.breathing_bpm < _ABSURD_BPM:
            self.breathing_sum += counter.breathing_bpm
            self.breathing_count += 1
        if counter.heart_bpm and 0 < counter.heart_bpm < _ABSURD_BPM:
            self.heart_sum += counter.heart_bpm
            self.heart_count += 1

    def rates(self) -> dict[str, float | None]:
        """The means of `breathing` and `heart`."""
        sums = {
            "breathing": (self.breathing_sum, self.breathing_count),
            "heart": (self.heart_sum, self.heart_count),
        }
        return {
            name: total / count if count >= _FEWEST_RATES else None for name, (total, count) in sums.items()
        }


def _letter(counter: Counter) -> int:
    if counter.vacant_until_us is not None:
        return VACANT
    is_out = counter.state == "empty" and any(sensor.health == "ok" for sensor in counter.sensors)
    if counter.level == "not_monitored" and not is_out:
        return UNWATCHED
    letter = _BY_STATE.get(counter.state, UNWATCHED)
    visited = any(sensor.health == "ok" and sensor.detail == "visit" for sensor in counter.sensors)
    return VISIT if visited and letter in (MOTION, STILL) else letter
