"""Whatever tells of a person is journalled, and is not sent unless the journal has it."""

import asyncio
import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Annotated, TypeVar

from aiohttp import web
from pydantic import Field

from alerting.api.download import download
from alerting.api.endpoint import Call, Endpoints, Word
from alerting.api.period import Period
from alerting.errors import Missing, Unavailable
from alerting.reports.archive import Archive, ArchiveStatus, Export, Pin, RecordPage, RecordType, Shape
from schemas.errors import InputError

api = Endpoints("archive")

T = TypeVar("T")
_READER = ThreadPoolExecutor(1, "archive")  # one at a time, and never in the way of the console's queries
_LONGEST_DAYS = 1


@dataclass(frozen=True)
class BoxList:
    boxes: list[Pin]
    problems: list[str]


class BoxFilter(Period):
    cell: Word | None = None


class RecordQuery(Period):
    type: RecordType = "counter"
    limit: Annotated[int, Field(ge=1, le=10_000)] = 1000


class TableQuery(Period):
    shape: Shape = "seconds"
    sensor: Annotated[Word | None, Field(description="For samples, if the cell has several.")] = None


@api.get("/archive", "viewer")
async def get_archive(call: Call) -> ArchiveStatus:
    """How far back the archive goes, and when it was last written."""
    return await ask_archive(call, lambda archive: archive.status())


@api.get("/cells/{cell}/archive", "admin", durable=True)
async def query_archive(call: Call, cell: str, query: RecordQuery) -> RecordPage:
    """A cell's records of one type, oldest first.

    Their fields are those of the Avro schemas, with bytes in base64. For more, pass `next_start` as `start`.
    """
    from_us, to_us = query.bounds_us(call.service.clock.now_us(), _LONGEST_DAYS)
    page = await ask_archive(
        call, lambda archive: archive.records(cell, from_us, to_us, query.type, query.limit)
    )
    if not page.records:
        call.service.wall.find(cell)  # a cell that has left the site file may still have records
    call.record(
        "archive.read", cell=cell, what=query.type, from_us=from_us, to_us=to_us, records=len(page.records)
    )
    return page


@api.get("/cells/{cell}/archive.csv", "admin", durable=True, media_type="text/csv")
async def export_archive(call: Call, cell: str, query: TableQuery) -> web.Response:
    """A cell's seconds, a sensor's samples, or minutes in the shape that REDCap imports."""
    from_us, to_us = query.bounds_us(call.service.clock.now_us(), _LONGEST_DAYS)
    export = await ask_archive(
        call, lambda archive: archive.table(cell, from_us, to_us, query.shape, query.sensor)
    )
    return await hand_out(call, export, "text/csv", None, what=query.shape, from_us=from_us, to_us=to_us)


@api.get("/archive/redcap-dictionary.csv", "viewer", media_type="text/csv")
async def export_redcap_dictionary(call: Call) -> web.Response:
    """The data dictionary of a REDCap project that takes the export."""
    body = await ask_archive(call, lambda archive: archive.redcap_dictionary())
    return download(body, "text/csv", "cellwatch-dictionary.csv")


@api.get("/black-boxes", "admin", durable=True)
async def list_black_boxes(call: Call, query: BoxFilter) -> BoxList:
    """The black boxes of the life alarms raised in a period."""
    (from_us, to_us), problems = query.bounds_us(call.service.clock.now_us()), list[str]()
    pins = await ask_archive(call, lambda archive: archive.pins(problems.append))
    call.record("archive.read", cell=query.cell, what="black_boxes", from_us=from_us, to_us=to_us)
    return BoxList(
        [p for p in pins if from_us <= p.raised_us < to_us and query.cell in (None, p.cell)], problems
    )


@api.get("/black-boxes/{id}", "admin", durable=True, media_type="application/zip")
async def export_black_box(call: Call, id: str) -> web.Response:
    """A life alarm's black box as one file, with its report."""
    await call.service.journal.sync()  # so that it has the latest staff actions
    now_us = call.service.clock.now_us()
    export = await ask_archive(call, lambda archive: archive.black_box(id, now_us))
    return await hand_out(call, export, "application/zip", id, what="black_box")


async def ask_archive(call: Call, question: Callable[[Archive], T]) -> T:
    archive = call.service.config.archive
    if archive is None:
        raise Missing("This site keeps no archive. Add [archive] to the site file.")
    try:
        return await asyncio.get_running_loop().run_in_executor(_READER, question, archive)
    except (InputError, OSError) as error:
        raise Unavailable(str(error)) from None


async def hand_out(
    call: Call, export: Export, media_type: str, alarm: str | None, **data: object
) -> web.Response:
    digest = await call.blocking(lambda: hashlib.sha256(export.body).hexdigest())
    call.service.journal.record(
        "archive.exported",
        actor=call.actor,
        cell=export.cell,
        alarm=alarm,
        sha256=digest,
        problems=export.problems,
        **data,
    )
    response = download(export.body, media_type, export.name)
    response.headers["X-Archive-Problems"] = str(len(export.problems))
    return response
