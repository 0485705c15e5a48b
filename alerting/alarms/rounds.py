"""When each cell is next to be looked at by a person. Only `log_check` counts as having looked."""

import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from alerting.alarms.case import ROUND_OVERDUE
from alerting.alarms.findings import Finding
from alerting.config import Rounds
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US

# Shares of `longest_s`. With 15 minutes a check falls due after 7 to 13, and is overdue 2 minutes later.
_EARLIEST, _GRACE = 7 / 15, 2 / 15
_NAMED = 8


@dataclass
class Visit:
    checked_us: int | None = None
    checked_by: str | None = None
    due_us: int | None = None
    overdue_us: int | None = None


class RoundBook:
    def __init__(self, settings: Rounds | None, wall: Wall, journal: Journal, clock: Clock) -> None:
        self.settings, self._wall, self._journal, self._clock = settings, wall, journal, clock
        self._visits = defaultdict(Visit, journal.restore("visit", lambda saved: Visit(**saved)))
        self._random = random.SystemRandom()  # someone who times the rounds must learn nothing

    def visit(self, cell: str) -> Visit:
        return self._visits[cell]

    def log_check(self, cell: str, actor: str, note: str, alarm: str | None = None) -> None:
        visit, now_us = self._visits[cell], self._clock.now_us()
        self._journal.record(
            "check.logged",
            actor=actor,
            cell=cell,
            alarm=alarm,
            unit=self._wall.units.get(cell),
            note=note,
            due_us=visit.due_us,
            late_s=round(max(0, now_us - (visit.overdue_us or now_us)) / SECOND_US, 1),
        )
        visit.checked_us, visit.checked_by = now_us, actor
        self._schedule(cell, visit.due_us is not None)

    def findings(self) -> Iterator[Finding]:
        """One for each unit, since one missed round leaves a whole landing overdue."""
        now_us, overdue = self._clock.now_us(), defaultdict(list)
        longest_us = self.settings.longest_s * SECOND_US if self.settings else 0
        for cell, unit in self._wall.units.items():
            visit, wanted = self._visits[cell], self._is_on_the_round(cell, unit)
            too_far = visit.overdue_us is not None and visit.overdue_us - now_us > longest_us
            if wanted != (visit.due_us is not None) or too_far:  # too far: the clock or the setting changed
                self._schedule(cell, wanted)
            if visit.overdue_us is not None and now_us >= visit.overdue_us:
                overdue[unit].append(cell)
        for unit, cells in overdue.items():
            more = f" and {len(cells) - _NAMED} more" if len(cells) > _NAMED else ""
            detail = f"Check overdue: {', '.join(cells[:_NAMED])}{more}."
            yield Finding(ROUND_OVERDUE, "medium", detail, cells=cells, subject=unit or "")

    def _is_on_the_round(self, cell: str, unit: str | None) -> bool:
        if self.settings is None or (self.settings.units and unit not in self.settings.units):
            return False
        counter = self._wall.counter(cell)
        return counter is None or counter.vacant_until_us is None

    def _schedule(self, cell: str, wanted: bool) -> None:
        visit = self._visits[cell]
        visit.due_us = visit.overdue_us = None
        if wanted and self.settings:
            longest_us = self.settings.longest_s * SECOND_US
            visit.due_us = self._clock.now_us() + int(
                longest_us * self._random.uniform(_EARLIEST, 1 - _GRACE)
            )
            visit.overdue_us = visit.due_us + int(longest_us * _GRACE)
        self._journal.put("visit", cell, asdict(visit))
