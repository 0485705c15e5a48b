"""A shift's alarms and rounds, summed up from the journal."""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

from alerting.alarms.case import Outcome
from alerting.journal.reader import Entry, entries
from alerting.reports.false_alarms import FalseAlarms
from schemas.records import SECOND_US

_HOUR_US = 3600 * SECOND_US
_NOISIEST = 10


@dataclass(frozen=True)
class Response:
    """Seconds from the alarm's appearing on the console."""

    count: int
    median_s: float | None
    p90_s: float | None
    longest_s: float | None


@dataclass(frozen=True)
class Hour:
    from_us: int
    life: int
    technical: int


@dataclass(frozen=True)
class CellCount:
    cell: str
    life: int
    technical: int
    false: int


@dataclass(frozen=True)
class ShiftReport:
    """Covers the alarms raised in the period, and whatever was done about them later."""

    from_us: int
    to_us: int
    life: int
    technical: int
    per_hour: float
    hours: list[Hour]
    cells: list[CellCount]
    noisiest: list[CellCount]
    acknowledge: Response
    attend: Response
    acknowledge_technical: Response
    outcomes: dict[str, int]
    neglected: int
    checks: int
    late_checks: int
    scanned_checks: int
    cell_days: float
    """The time for which cells were occupied and monitored."""
    false_per_cell_day: float | None


def shift_report(
    journal_file: Path,
    from_us: int,
    to_us: int,
    only: Collection[str] | None = None,
    rate: FalseAlarms | None = None,
) -> ShiftReport:
    """For the whole site, or `only` for these cells. Blocks. Raises Unavailable."""

    def of_period(type: str) -> Iterator[Entry]:
        for entry in entries(journal_file, types=[type], from_us=from_us, to_us=to_us):
            if only is None or any(cell in only for cell in [entry.cell, *entry.data.get("cells", ())]):
                yield entry

    raised = {entry.alarm: entry for entry in of_period("alarm.raised")}
    first: dict[str, dict[str | None, Entry]] = defaultdict(dict)
    later = ["alarm.acknowledged", "alarm.closed", "alarm.escalated", "alarm.resounded", "alarm.reminder"]
    for entry in entries(journal_file, types=later, from_us=from_us):
        if entry.alarm in raised:
            first[entry.type if entry.type in later[:2] else "neglected"].setdefault(entry.alarm, entry)
    life = {id for id, entry in raised.items() if entry.data["life"]}
    closed, answered = first["alarm.closed"], first["alarm.acknowledged"]
    outcomes = {id: closed[id].data["outcome"] if id in closed else "open" for id in life}
    for entry in entries(journal_file, types=["alarm.amended"], from_us=from_us):
        if entry.alarm in outcomes:
            outcomes[entry.alarm] = entry.data["outcome"]

    def response(ids: set[str | None], then: dict[str | None, Entry]) -> Response:
        return _response(
            [max(0, then[id].time_us - raised[id].time_us) / SECOND_US for id in ids if id in then]
        )

    by_hour = Counter(((e.time_us - from_us) // _HOUR_US, id in life) for id, e in raised.items())
    by_cell = Counter((e.cell, id in life) for id, e in raised.items())
    false = Counter(raised[id].cell for id, outcome in outcomes.items() if outcome == "false")
    cells = [
        CellCount(cell, by_cell[cell, True], by_cell[cell, False], false[cell])
        for cell in sorted({entry.cell for entry in raised.values() if entry.cell})
    ]
    checks = [(e.data["late_s"] > 0, e.data.get("scanned", False)) for e in of_period("check.logged")]
    found = Counter(outcomes.values())
    return ShiftReport(
        from_us=from_us,
        to_us=to_us,
        life=len(life),
        technical=len(raised) - len(life),
        per_hour=round(len(raised) * _HOUR_US / (to_us - from_us), 2),
        hours=[
            Hour(from_us + hour * _HOUR_US, by_hour[hour, True], by_hour[hour, False])
            for hour in range(math.ceil((to_us - from_us) / _HOUR_US))
        ],
        cells=cells,
        noisiest=sorted(cells, key=lambda cell: (-cell.life - cell.technical, -cell.false))[:_NOISIEST],
        acknowledge=response(life, closed | answered),  # going straight to the cell is an answer too
        attend=response(life, closed),
        acknowledge_technical=response(set(raised) - life, answered),
        outcomes={outcome: found[outcome] for outcome in (*get_args(Outcome), "open")},
        neglected=len(life & set(first["neglected"])),
        checks=len(checks),
        late_checks=sum(late for late, _ in checks),
        scanned_checks=sum(scanned for _, scanned in checks),
        cell_days=round(rate.cell_days, 3) if rate else 0,
        false_per_cell_day=rate.per_cell_day if rate else None,
    )


def _response(seconds: list[float]) -> Response:
    if not seconds:
        return Response(0, None, None, None)
    seconds = sorted(seconds)
    p90_s = seconds[math.ceil(0.9 * len(seconds)) - 1]
    return Response(
        len(seconds), round(statistics.median(seconds), 1), round(p90_s, 1), round(seconds[-1], 1)
    )
