"""False alarms for each day that an occupied cell was watched, from the outcomes that staff logged."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from alerting.config import Units
from alerting.journal.reader import entries
from alerting.journal.writer import Journal
from alerting.live.wall import FRESH_S, Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US

_ENTRY_S = 900  # a crash loses at most this much watched time, which errs towards a higher rate
_COUNT_S = 5


class Stretch(NamedTuple):
    from_us: int
    to_us: int
    seconds: dict[str, float]
    """Summed over the cells, by unit; "" for cells that have none."""


class WatchedTime:
    """Adds up the time in which cells were occupied and monitored: no other time can have a false alarm."""

    def __init__(self, wall: Wall, journal: Journal, clock: Clock) -> None:
        self._wall, self._journal, self._clock = wall, journal, clock
        self._from_us, self._counted_s, self._seconds = clock.now_us(), clock.steady_s(), dict[str, float]()

    def unwritten(self) -> Stretch:
        return Stretch(self._from_us, self._clock.now_us(), dict(self._seconds))

    def tick(self) -> None:
        now_s = self._clock.steady_s()
        if now_s - self._counted_s < _COUNT_S:
            return
        step_s, self._counted_s = min(now_s - self._counted_s, FRESH_S), now_s
        for name, cell in self._wall.cells.items():
            if (counter := cell.fresh(now_s)) and counter.level not in ("vacant", "not_monitored"):
                unit = self._wall.units[name] or ""
                self._seconds[unit] = self._seconds.get(unit, 0) + step_s
        if self._clock.has_passed(self._from_us, _ENTRY_S):
            self.write()

    def write(self) -> None:
        if self._seconds:
            seconds = {unit: round(total_s) for unit, total_s in self._seconds.items()}
            self._journal.record("site.watched", from_us=self._from_us, seconds=seconds)
        self._from_us, self._seconds = self._clock.now_us(), {}


@dataclass(frozen=True)
class FalseAlarms:
    count: int
    cell_days: float

    @property
    def per_cell_day(self) -> float | None:
        return self.count / self.cell_days if self.cell_days else None


def false_alarms(
    journal_file: Path, from_us: int, to_us: int, units: Units, unwritten: Stretch
) -> dict[str, FalseAlarms]:
    """By unit. An alarm from before watched time was first recorded is left out. Blocks; raises Unavailable."""
    written = entries(
        journal_file, types=["site.watched"], from_us=from_us, to_us=to_us + 2 * _ENTRY_S * SECOND_US
    )
    days, first_us = dict[str, float](), to_us
    for stretch in [*(Stretch(e.data["from_us"], e.time_us, e.data["seconds"]) for e in written), unwritten]:
        if (inside_us := min(stretch.to_us, to_us) - max(stretch.from_us, from_us)) > 0:
            first_us = min(first_us, max(stretch.from_us, from_us))
            for unit, seconds in stretch.seconds.items():
                days[unit] = (
                    days.get(unit, 0) + seconds * inside_us / (stretch.to_us - stretch.from_us) / 86400
                )
    last = {
        e.alarm: e for e in entries(journal_file, types=["alarm.closed", "alarm.amended"], from_us=first_us)
    }
    counts = Counter(
        units[entry.cell or ""] or ""
        for entry in last.values()
        if entry.data.get("outcome") == "false"
        and entry.cell in units
        and first_us <= entry.data["raised_us"] < to_us
    )
    return {unit: FalseAlarms(counts[unit], cell_days) for unit, cell_days in days.items()}
