import csv
import io
from dataclasses import dataclass
from pathlib import Path

from aiohttp import web

from alerting.api.download import as_text, download
from alerting.api.endpoint import Call, Endpoints, Input, Note
from alerting.api.period import Period
from alerting.journal.reader import entries
from schemas.records import iso_time

api = Endpoints("rounds")


@dataclass(frozen=True)
class RoundView:
    cell: str
    unit: str | None
    due_us: int | None
    overdue_us: int | None
    checked_us: int | None
    checked_by: str | None


@dataclass(frozen=True)
class RoundList:
    enabled: bool
    cells: list[RoundView]


class RoundCheck(Input):
    note: Note = ""


@api.get("/rounds", "viewer")
async def list_rounds(call: Call) -> RoundList:
    """When each cell was last checked and is next due.

    A cell that is vacant, or whose unit has no rounds, is not due.
    """
    return RoundList(
        call.service.rounds.settings is not None, [_view(call, cell) for cell in call.service.wall.units]
    )


@api.post("/cells/{cell}/checks", "officer")
async def log_check(call: Call, cell: str, body: RoundCheck) -> RoundView:
    """Log a routine check in person.

    It closes no life alarm: that takes an outcome.
    """
    call.service.wall.find(cell)
    call.service.rounds.log_check(cell, call.actor, body.note)
    return _view(call, cell)


@api.get("/checks.csv", "viewer", media_type="text/csv")
async def export_checks(call: Call, query: Period) -> web.Response:
    """The log of checks, for a spreadsheet."""
    from_us, to_us = query.bounds_us(call.service.clock.now_us())
    text = await call.blocking(lambda: _checks_csv(call.service.journal.path, from_us, to_us))
    # Without the byte-order mark, Excel garbles names.
    return download(text.encode("utf-8-sig"), "text/csv", f"checks-{iso_time(to_us)[:10]}.csv")


def _view(call: Call, cell: str) -> RoundView:
    visit, unit = call.service.rounds.visit(cell), call.service.wall.units[cell]
    return RoundView(cell, unit, visit.due_us, visit.overdue_us, visit.checked_us, visit.checked_by)


def _checks_csv(journal_file: Path, from_us: int, to_us: int) -> str:
    out = io.StringIO()
    writer = csv.writer(out, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["time", "unit", "cell", "checked_by", "due", "late_s", "alarm", "note", "entry"])
    for entry in entries(journal_file, types=["check.logged"], from_us=from_us, to_us=to_us):
        data = entry.data
        who = map(as_text, (data["unit"], entry.cell, entry.actor))
        due = iso_time(data["due_us"]) if data["due_us"] else ""
        why = map(as_text, (entry.alarm, data["note"]))
        writer.writerow([iso_time(entry.time_us), *who, due, data["late_s"], *why, entry.number])
    return out.getvalue()
