"""Checks the safety rule a second time, from the counters alone, so that one bug cannot silence a cell.

The rule: when an occupied cell has shown no sign of life for its profile's time plus 15 s, staff are being told.
It shares no code with the workers, and while they are right it raises nothing.
"""

from collections.abc import Collection, Iterator

from alerting.alarms.findings import Finding
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import Counter

_MARGIN_S = 15
_LIFE = ("still", "motion", "convulsion")
_UNSEEN = "Not monitored. No sensor shows a sign of life."


class Backstop:
    def __init__(self, wall: Wall, clock: Clock) -> None:
        self._wall, self._clock = wall, clock
        self._alive_s: dict[str, float] = {}

    def on_counter(self, counter: Counter) -> None:
        if counter.state in _LIFE or counter.vacant_until_us is not None or counter.cell not in self._alive_s:
            self._alive_s[counter.cell] = self._clock.steady_s()

    def findings(self, told: Collection[str], held: Collection[str]) -> Iterator[Finding]:
        """`told`: the cells that a worker has called staff to. `held`: the cells with a life alarm of our own."""
        for name, cell in self._wall.cells.items():
            counter = cell.counter  # however old: silence ends nothing
            if counter is None or counter.vacant_until_us is not None:
                continue
            limit_s, quiet_s = counter.alarm_s + _MARGIN_S, self._clock.steady_s() - self._alive_s[name]
            if (counter.since_breath_s or 0) >= limit_s and counter.level != "not_monitored":
                if name not in told or name in held:
                    yield Finding(
                        "no_breathing", "high", "The cell's counter shows no breath.", name, life=True
                    )
            elif quiet_s >= limit_s and name not in told:
                yield Finding("not_monitored", "medium", _UNSEEN, name)
