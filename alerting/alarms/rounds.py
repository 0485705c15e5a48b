"""When each cell is next to be looked at by a person. Only `log_check` counts as having looked."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass

from alerting.alarms.case import ROUND_OVERDUE
from alerting.alarms.findings import Finding, named
from alerting.config import Rounds
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US

# Shares of `longest_s`. With 15 minutes a check falls due after 7 to 13, and is overdue 2 minutes later.
_EARLIEST, _GRACE = 7 / 15, 2 / 15


@dataclass
class Visit:
    checked_us: int | None = None
    checked_by: str | None = None
    due_us: int | None = None
    overdue_us: int | None = None


class RoundBook:
    def __init__(
        self,
        settings: Rounds | None,
        wall: Wall,
        closer_s: Callable[[str], float | None],
        journal: Journal,
        clock: Clock,
    ) -> None:
        """`closer_s` gives the longest time between checks of a cell that needs more than its unit's round."""
        self._closer_s = closer_s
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
        self._schedule(cell, self.longest_s(cell))

    def findings(self) -> Iterator[Finding]:
        """One for each unit, since one missed round leaves a whole landing overdue."""
        now_us, overdue = self._clock.now_us(), defaultdict(list)
        for cell, unit in self._wall.units.items():
            visit, longest_s = self._visits[cell], self.longest_s(cell)
            # Too far: the clock was set back, or the cell now needs closer checks.
            too_far = longest_s and (visit.overdue_us or 0) - now_us > longest_s * SECOND_US
            if (longest_s is None) != (visit.due_us is None) or too_far:
                self._schedule(cell, longest_s)
            if visit.overdue_us is not None and now_us >= visit.overdue_us:
                overdue[unit].append(cell)
        for unit, cells in overdue.items():
            detail = f"Check overdue: {named(cells)}."
            yield Finding(ROUND_OVERDUE, "medium", detail, cells=cells, subject=unit or "")

    def longest_s(self, cell: str) -> float | None:
        """The most time between two checks; None for a cell that is on no round."""
        counter, settings = self._wall.counter(cell), self.settings
        if cell not in self._wall.units or (counter and counter.vacant_until_us is not None):
            return None
        on_the_round = settings and (not settings.units or self._wall.units[cell] in settings.units)
        usual_s = settings.longest_s if settings and on_the_round else None
        return min(filter(None, (usual_s, self._closer_s(cell))), default=None)

    def _schedule(self, cell: str, longest_s: float | None) -> None:
        visit = self._visits[cell]
        visit.due_us = visit.overdue_us = None
        if longest_s:
            longest_us = longest_s * SECOND_US
            visit.due_us = self._clock.now_us() + int(
                longest_us * self._random.uniform(_EARLIEST, 1 - _GRACE)
            )
            visit.overdue_us = visit.due_us + int(longest_us * _GRACE)
        self._journal.put("visit", cell, asdict(visit))
