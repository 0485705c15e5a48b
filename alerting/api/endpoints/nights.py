from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from aiohttp import web
from pydantic import Field

from alerting.api.download import download
from alerting.api.endpoint import Call, Endpoints, Word
from alerting.api.guard import Problem
from alerting.api.period import Period
from alerting.errors import Unavailable
from alerting.night import as_html, night_report
from schemas.errors import InputError

api = Endpoints("nights")

_LONGEST_DAYS = 7


class ZonedPeriod(Period):
    zone: Annotated[Word | None, Field(description="Such as Europe/Oslo; by default the server's.")] = None


@api.get("/cells/{cell}/night", "viewer")
async def get_night(call: Call, cell: str, query: Period) -> dict[str, Any]:
    """A cell's night report: time in bed, exits, restlessness and rates, with a row for each minute."""
    config, kinds = call.service.config, call.service.wall.find(cell).sensor_kinds()
    from_us, to_us = query.bounds_us(call.service.clock.now_us(), _LONGEST_DAYS)
    sees_bed = not kinds.isdisjoint(config.bed_kinds) or None
    try:
        return await call.blocking(lambda: night_report(config.data_dir, cell, from_us, to_us, sees_bed))
    except InputError as error:
        raise Unavailable(str(error)) from None


@api.get("/cells/{cell}/night.html", "viewer", media_type="text/html")
async def export_night(call: Call, cell: str, query: ZonedPeriod) -> web.Response:
    """The night report with its plot, as a page that needs no other file."""
    try:
        zone = ZoneInfo(query.zone) if query.zone else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise Problem(400, "zone: not a time zone that this server knows, such as Europe/Oslo.") from None
    report = await get_night(call, cell, query)
    page = await call.blocking(lambda: as_html(report, zone))
    return download(page.encode(), "text/html", f"night-{cell}-{report['start'][:10]}.html")
