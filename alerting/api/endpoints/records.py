from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from alerting.api.endpoint import Call, Endpoints, Input, Word
from alerting.api.period import UnitPeriod
from alerting.journal.reader import CELL_HISTORY, Entry, entries
from alerting.reports.false_alarms import FalseAlarms, false_alarms
from alerting.reports.shift import ShiftReport, shift_report

api = Endpoints("records")


@dataclass(frozen=True)
class EntryList:
    """Newest first."""

    entries: list[Entry]


class Page(Input):
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    before: Annotated[int | None, Field(ge=1, lt=2**63, description="An entry's number, to page back.")] = (
        None
    )


class Search(Page):
    type: Annotated[Word | None, Field(description="Such as alarm.closed, or alarm.*")] = None
    cell: Word | None = None
    alarm: Word | None = None


@api.get("/cells/{cell}/history", "viewer")
async def get_history(call: Call, cell: str, query: Page) -> EntryList:
    """A cell's alarms, checks and orders."""
    call.service.wall.find(cell)
    found = entries(
        call.service.journal.path, types=CELL_HISTORY, cell=cell, before=query.before, newest=query.limit
    )
    return EntryList(await call.blocking(lambda: list(found)))


@api.get("/journal", "admin")
async def search_journal(call: Call, query: Search) -> EntryList:
    """The whole journal, deliveries and sign-ins included."""
    found = entries(
        call.service.journal.path,
        types=[query.type] if query.type else [],
        cell=query.cell,
        alarm=query.alarm,
        before=query.before,
        newest=query.limit,
    )
    return EntryList(await call.blocking(lambda: list(found)))


@api.get("/report", "viewer")
async def get_report(call: Call, query: UnitPeriod) -> ShiftReport:
    """The shift report, for the site or one unit."""
    from_us, to_us = query.bounds_us(call.service.clock.now_us())
    cells, path, unwritten = (
        call.cells(query.unit),
        call.service.journal.path,
        call.service.watched.unwritten(),
    )
    whole = len(cells) == len(call.service.wall.cells) and not query.unit
    rates = await call.blocking(lambda: false_alarms(path, from_us, to_us, cells, unwritten))
    ours = [rates[unit] for unit in {unit or "" for unit in cells.values()} if unit in rates]
    rate = FalseAlarms(sum(rate.count for rate in ours), sum(rate.cell_days for rate in ours))
    return await call.blocking(lambda: shift_report(path, from_us, to_us, None if whole else cells, rate))
