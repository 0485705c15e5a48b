import csv
import io
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from aiohttp import web
from pydantic import Field

from alerting.alarms.rounds import Check, Seen
from alerting.api.download import as_text, download
from alerting.api.endpoint import Call, Endpoints, Input, Note, UnitFilter, Word
from alerting.api.guard import Problem
from alerting.api.period import UnitPeriod
from alerting.journal.reader import entries
from schemas.records import SECOND_US, iso_time

api = Endpoints("rounds")

_OLDEST_H = 24


@dataclass(frozen=True)
class RoundView:
    cell: str
    unit: str | None
    due_us: int | None
    overdue_us: int | None
    checked_us: int | None
    checked_by: str | None
    seen: Seen | None
    scanned: bool
    watch: str | None
    longest_s: float | None


@dataclass(frozen=True)
class RoundList:
    enabled: bool
    cells: list[RoundView]


class RoundCheck(Input):
    note: Note = ""
    seen: Seen | None = None
    label: Annotated[Word | None, Field(description="The code from the door's label.")] = None
    checked_us: Annotated[int | None, Field(description="When it was made, if it is sent later.")] = None
    id: Annotated[
        Word | None, Field(description="Any unique text, so that sending it again logs nothing.")
    ] = None


@api.get("/rounds", "viewer")
async def list_rounds(call: Call, query: UnitFilter) -> RoundList:
    """When each cell was last checked and is next due, in the order of the doors.

    A cell that is vacant, or whose unit has no rounds, is not due.
    """
    return RoundList(
        call.service.rounds.settings is not None, [_view(call, cell) for cell in call.cells(query.unit)]
    )


@api.post("/cells/{cell}/checks", "officer")
async def log_check(call: Call, cell: str, body: RoundCheck) -> RoundView:
    """Log a routine check in person.

    It closes no life alarm: that takes an outcome. A label that is not the door's counts as none. `needs_help` raises
    a life alarm.
    """
    call.service.wall.find(cell)
    now_us = call.service.clock.now_us()
    checked_us = now_us if body.checked_us is None else min(body.checked_us, now_us)
    if now_us - checked_us > _OLDEST_H * 3600 * SECOND_US:
        raise Problem(400, f"checked_us: more than {_OLDEST_H} hours ago. Log this check on paper.")
    check = Check(body.seen, call.service.labels.is_right(cell, body.label), checked_us, body.id)
    if call.service.rounds.log_check(cell, call.actor, body.note, check=check) and body.seen == "needs_help":
        detail = f"{call.actor} found on a round that the person needs help."
        call.service.notices.tell("help_needed", detail, [cell], priority="high", actor=call.actor, life=True)
    return _view(call, cell)


@api.get("/checks.csv", "viewer", media_type="text/csv")
async def export_checks(call: Call, query: UnitPeriod) -> web.Response:
    """The log of checks, for a spreadsheet."""
    from_us, to_us = query.bounds_us(call.service.clock.now_us())
    cells = call.cells(query.unit)
    only = cells if query.unit or len(cells) < len(call.service.wall.cells) else None
    text = await call.blocking(lambda: _checks_csv(call.service.journal.path, from_us, to_us, only))
    # Without the byte-order mark, Excel garbles names.
    return download(text.encode("utf-8-sig"), "text/csv", f"checks-{iso_time(to_us)[:10]}.csv")


def _view(call: Call, cell: str) -> RoundView:
    visit, unit = call.service.rounds.visit(cell), call.service.wall.units[cell]
    watches = call.service.watches.on(cell)
    return RoundView(
        cell,
        unit,
        visit.due_us,
        visit.overdue_us,
        visit.checked_us,
        visit.checked_by,
        visit.seen,
        visit.scanned,
        watches[0].level if watches else None,
        call.service.rounds.longest_s(cell),
    )


def _checks_csv(journal_file: Path, from_us: int, to_us: int, only: Collection[str] | None) -> str:
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(
        [
            "time",
            "unit",
            "cell",
            "checked_by",
            "due",
            "late_s",
            "alarm",
            "note",
            "entry",
            "seen",
            "scanned",
            "received",
        ]
    )
    for entry in entries(journal_file, types=["check.logged"], from_us=from_us, to_us=to_us):
        if only is not None and entry.cell not in only:
            continue
        data = entry.data
        who = map(as_text, (data["unit"], entry.cell, entry.actor))
        due = iso_time(data["due_us"]) if data["due_us"] else ""
        why = map(as_text, (entry.alarm, data["note"]))
        how = data.get("seen") or "", "yes" if data.get("scanned") else "no", iso_time(entry.time_us)
        made = iso_time(data.get("checked_us", entry.time_us))
        writer.writerow([made, *who, due, data["late_s"], *why, entry.number, *how])
    return out.getvalue()
