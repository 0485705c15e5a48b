"""Each sensor's last days beside its first week, to find those that are getting worse. It raises no alarm."""

import json
import math
from collections import Counter as Tally
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US, Counter, State

_DAY_US = 86400 * SECOND_US
_RECENT_DAYS = 3
_USUAL_DAYS = 7
_FEWEST_SECONDS = 3600  # a day with less to go on is not judged
_SAVE_S = 3600


@dataclass(frozen=True)
class Measure:
    name: str
    among: str
    """The count of seconds that it is a share of."""
    least_rise: float
    """It must double and also rise by this much, so that next to nothing cannot double. Our own choice."""
    words: str
    advice: str


_MEASURES = (
    Measure("down", "seconds", 0.01, "Faulty or offline", "Check its power, cable and network."),
    Measure("lossy", "states", 0.01, "Losing packets", "Check its cable and network, or its Wi-Fi signal."),
    Measure("blind", "occupied", 0.05, "Cannot see the person", "Look for something in its way, and check its aim."),
    Measure("weak", "at_rest", 0.15, "Weak breathing signal", "Check its aim, its cover and where the bed is."),
)  # fmt: skip
_WEAK_QUALITY = 0.5


@dataclass(frozen=True)
class Decline:
    cell: str
    sensor: str
    measure: str
    problem: str
    usual_percent: float
    recent_percent: float
    advice: str


@dataclass
class _History:
    usual: Tally[str] = field(default_factory=Tally)
    """The sum of its first days. It then stays, or a slow decline would become the usual."""
    days: dict[int, Tally[str]] = field(default_factory=dict)

    def day(self, number: int) -> Tally[str]:
        if number not in self.days:
            self.days[number] = Tally()
            if len(self.days) > _RECENT_DAYS:
                oldest = self.days.pop(next(iter(self.days)))
                if self.usual["days"] < _USUAL_DAYS and oldest["seconds"] >= _FEWEST_SECONDS:
                    self.usual.update(oldest, days=1)
        return self.days[number]

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "_History":
        return cls(Tally(saved["usual"]), {int(day): Tally(counts) for day, counts in saved["days"].items()})


class SignalHistory:
    def __init__(self, wall: Wall, journal: Journal, clock: Clock) -> None:
        self._wall, self._journal, self._clock = wall, journal, clock
        saved = journal.restore("signal", _History.load)
        self._sensors: dict[tuple[str, ...], _History] = {tuple(json.loads(k)): v for k, v in saved.items()}
        self._saved_s = clock.steady_s()

    def on_counter(self, counter: Counter) -> None:
        occupied = counter.vacant_until_us is None
        for sensor in counter.sensors:
            today = self._today(counter.cell, sensor.id)
            today["seconds"] += 1
            today["down"] += sensor.health in ("fault", "offline")
            today["occupied"] += occupied
            today["blind"] += occupied and sensor.health == "blind"

    def on_state(self, state: State) -> None:
        if state.cell in self._wall.cells:
            today = self._today(state.cell, state.sensor)
            today["states"] += 1
            today["lossy"] += state.lost > 0
            if state.health == "ok" and state.state == "still" and state.sees_breathing:
                today["at_rest"] += 1
                today["weak"] += state.quality < _WEAK_QUALITY

    def start_again(self, cell: str) -> None:
        for key in [key for key in self._sensors if key[0] == cell]:
            del self._sensors[key]
            self._journal.drop("signal", json.dumps(key))

    def tick(self) -> None:
        if self._clock.steady_s() - self._saved_s >= _SAVE_S:
            self.write()

    def write(self) -> None:
        self._saved_s = self._clock.steady_s()
        for key, history in self._sensors.items():
            self._journal.put("signal", json.dumps(key), vars(history))

    def declines(self, cell: str) -> Iterator[Decline]:
        """Both of the last two days must be worse, so that one outage or one odd night lists nothing."""
        counter = self._wall.cells[cell].counter
        for sensor in counter.sensors if counter else ():
            history = self._sensors.get((cell, sensor.id), _History())
            for measure in _MEASURES:
                usual = _share(history.usual, measure)
                shares = (_share(day, measure) for day in history.days.values())
                recent = [share for share in shares if not math.isnan(share)][-2:]
                if len(recent) == 2 and min(recent) >= usual + max(usual, measure.least_rise):
                    percents = round(100 * usual, 1), round(100 * recent[-1], 1)
                    yield Decline(cell, sensor.id, measure.name, measure.words, *percents, measure.advice)

    def _today(self, cell: str, sensor: str) -> Tally[str]:
        if (history := self._sensors.get((cell, sensor))) is None:
            history = self._sensors[cell, sensor] = _History()
        return history.day(self._clock.now_us() // _DAY_US)


def _share(counts: Tally[str], measure: Measure) -> float:
    seconds = counts[measure.among]
    return counts[measure.name] / seconds if seconds >= _FEWEST_SECONDS else math.nan
