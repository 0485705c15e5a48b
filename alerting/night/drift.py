"""Whether a rate moves steadily away from what it was earlier in the night. Never validated on people.

Staff asked for it as a sign of blood loss (Ashe and others, NIJ document 243922). The rule and its figures are ours.
"""

from array import array
from dataclasses import dataclass
from itertools import pairwise
from statistics import median


@dataclass(frozen=True)
class DriftSettings:
    step_min: int = 15  # longer than a turn in bed or a toilet visit lifts a rate
    steps: int = 4  # a dream or a waking lifts it once; a drift goes on
    least_rated_min: int = 8  # of each step
    least_baseline_min: int = 45
    least_change: float = 0.4  # of the limit, from the first step to the last
    evenness: float = 0.25  # the least change between steps, as a share of the greatest
    over: float = 0.5  # of the limit; nearer the baseline than this, the drift has ended


SETTINGS = DriftSettings()


class Drift:
    """One rate of one person in one night."""

    def __init__(self, limit_percent: float) -> None:
        self._limit = limit_percent / 100
        self._first: int | None = None
        self._rates = array("f")  # of each minute from the first; 0 where it had none
        self.found: tuple[float, float] | None = None
        """The baseline, and the rate when the drift was found. The baseline learns nothing while it stands."""

    def add(self, minute: int, bpm: float) -> None:
        """Minutes at rest, by their number and in order."""
        self._first = minute if self._first is None else self._first
        self._rates.extend([0] * (minute - self._first - len(self._rates)) + [bpm])
        latest = self._level(len(self._rates))
        if latest is None:
            return
        if self.found:
            if (latest / self.found[0] - 1) * _sign(
                self.found[1] - self.found[0]
            ) < SETTINGS.over * self._limit:
                self.found = None
            return
        ends = [
            max(0, len(self._rates) - back * SETTINGS.step_min)
            for back in reversed(range(SETTINGS.steps + 1))
        ]
        levels = [level for end in ends[1:] if (level := self._level(end)) is not None]
        rises = [after - before for before, after in pairwise(levels)]
        if len(levels) < SETTINGS.steps or min(rises) * max(rises) <= 0:
            return
        earlier = list(filter(None, self._rates[: ends[0]]))
        if len(earlier) >= SETTINGS.least_baseline_min:
            baseline, sign = median(earlier), _sign(rises[0])
            sizes = [abs(rise) / baseline for rise in rises]
            is_steady = (
                min(sizes) >= SETTINGS.evenness * max(sizes)
                and sum(sizes) >= SETTINGS.least_change * self._limit
            )
            if is_steady and sign * (latest / baseline - 1) >= self._limit:
                self.found = baseline, latest

    def _level(self, end: int) -> float | None:
        rates = list(filter(None, self._rates[max(0, end - SETTINGS.step_min) : end]))
        return median(rates) if len(rates) >= SETTINGS.least_rated_min else None


def _sign(value: float) -> int:
    return 1 if value > 0 else -1
