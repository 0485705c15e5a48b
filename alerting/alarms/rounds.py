"""When each cell is next to be looked at by a person. Only `log_check` counts as having looked."""

import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Literal

from alerting.alarms.case import ROUND_OVERDUE
from alerting.alarms.findings import Finding, named
from alerting.config import Rounds
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import SECOND_US

# Shares of `longest_s`. With 15 minutes a check falls due after 7 to 13, and is overdue 2 minutes later.
_EARLIEST, _GRACE = 7 / 15, 2 / 15
_REMEMBERED_IDS = 8  # a phone sends its checks in order, so only its last can come twice

Seen = Literal["awake", "asleep", "absent", "needs_help"]


@dataclass(frozen=True)
class Check:
    seen: Seen | None = None
    scanned: bool = False
    """The door's label came with it."""
    checked_us: int | None = None
    """By default, now."""
    id: str | None = None
    override: str | None = None
    """Why a supervisor did without the label."""


_PLAIN = Check()


@dataclass
class Visit:
    checked_us: int | None = None
    checked_by: str | None = None
    due_us: int | None = None
    overdue_us: int | None = None
    seen: Seen | None = None
    scanned: bool = False
    ids: list[str] = field(default_factory=list)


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
        # By unit and interval: the present round's random share of the interval, and the cells that have had it.
        self._draws: dict[tuple[str | None, float], tuple[float, set[str]]] = {}

    def visit(self, cell: str) -> Visit:
        return self._visits[cell]

    def is_overdue(self, cell: str) -> bool:
        overdue_us = self._visits[cell].overdue_us
        return overdue_us is not None and self._clock.now_us() >= overdue_us

    def log_check(
        self, cell: str, actor: str, note: str, alarm: str | None = None, check: Check = _PLAIN
    ) -> bool:
        """False if this very check is logged already."""
        visit, now_us = self._visits[cell], self._clock.now_us()
        if check.id in visit.ids:
            return False
        visit.ids = [*visit.ids, check.id][-_REMEMBERED_IDS:] if check.id else visit.ids
        checked_us = check.checked_us or now_us
        overtaken = checked_us < (visit.checked_us or 0) <= now_us  # a colleague has been there since
        self._journal.record(
            "check.logged",
            actor=actor,
            cell=cell,
            alarm=alarm,
            unit=self._wall.units.get(cell),
            note=note,
            due_us=None if overtaken else visit.due_us,
            late_s=round(max(0, checked_us - (visit.overdue_us or checked_us)) / SECOND_US, 1),
            checked_us=checked_us,
            seen=check.seen,
            scanned=check.scanned,
            override=check.override,
        )
        if overtaken:
            self._journal.put("visit", cell, asdict(visit))
        else:
            visit.checked_us, visit.checked_by, visit.seen, visit.scanned = (
                checked_us,
                actor,
                check.seen,
                check.scanned,
            )
            self._schedule(cell, self.longest_s(cell), checked_us)
        return True

    def findings(self) -> Iterator[Finding]:
        """One for each unit, since one missed round leaves a whole landing overdue."""
        now_us, overdue = self._clock.now_us(), defaultdict(list)
        for cell, unit in self._wall.units.items():
            visit, longest_s = self._visits[cell], self.longest_s(cell)
            # Too far: the clock was set back, or the cell now needs closer checks.
            too_far = longest_s and (visit.overdue_us or 0) - now_us > longest_s * SECOND_US
            if (longest_s is None) != (visit.due_us is None) or too_far:
                self._schedule(cell, longest_s, now_us)
            if self.is_overdue(cell):
                overdue[unit].append(cell)
        for unit, cells in overdue.items():
            detail = f"Check overdue: {named(cells)}."
            yield Finding(ROUND_OVERDUE, "medium", detail, cells=cells, subject=unit or "")

    def longest_s(self, cell: str) -> float | None:
        """The most time between two checks; None for a cell that is on no round."""
        units, settings = self._wall.units, self.settings
        if cell not in units:
            return None
        longest_s = self._closer_s(cell)
        if settings and (not settings.units or units[cell] in settings.units):
            longest_s = min(longest_s or settings.longest_s, settings.longest_s)
        counter = self._wall.counter(cell) if longest_s else None
        return None if counter and counter.vacant_until_us is not None else longest_s

    def _schedule(self, cell: str, longest_s: float | None, from_us: int) -> None:
        visit = self._visits[cell]
        visit.due_us = visit.overdue_us = None
        if longest_s:
            visit.due_us = from_us + int(longest_s * SECOND_US * self._share(cell, longest_s))
            visit.overdue_us = visit.due_us + int(longest_s * SECOND_US * _GRACE)
        self._journal.put("visit", cell, asdict(visit))

    def _share(self, cell: str, longest_s: float) -> float:
        """One draw for each round of a unit, so that its doors fall due in the order in which they were walked."""
        round_ = self._wall.units[cell], longest_s
        if round_ not in self._draws or cell in self._draws[round_][1]:
            self._draws[round_] = self._random.uniform(_EARLIEST, 1 - _GRACE), set()
        share, cells = self._draws[round_]
        cells.add(cell)
        return share
