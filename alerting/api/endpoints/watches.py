import re
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from alerting.alarms.watches import Watch, is_lower
from alerting.api.endpoint import Call, Endpoints, Input, Note, Reason, UnitFilter, Word
from alerting.api.guard import Problem
from alerting.config import WatchLevel
from alerting.errors import Refused
from schemas.records import SECOND_US

api = Endpoints("watches")


@dataclass(frozen=True)
class WatchList:
    watches: list[Watch]
    levels: list[WatchLevel]


class Move(Input):
    cell: Word


class WatchOrder(Move):
    level: Word
    ordered_by: Annotated[Word, Field(description="The nurse, doctor or manager who decided it.")]
    review_hours: Annotated[float, Field(gt=0, le=28 * 24)] = 24
    note: Note = ""


class Ending(Input):
    reason: Reason


@api.get("/watches", "viewer")
async def list_watches(call: Call, query: UnitFilter) -> WatchList:
    """The watches, soonest review first, and the site's levels."""
    cells, watches = call.cells(query.unit), call.service.watches
    ours = [
        watch for watch in watches.all() if watch.cell in cells or watch.cell not in call.service.wall.cells
    ]
    return WatchList(ours, list(watches.levels.values()))


@api.put("/watches/{reference}", "officer")
async def set_watch(call: Call, reference: str, body: WatchOrder) -> Watch:
    """Start a watch, or review it. Lowering one needs a supervisor."""
    watches, now_us = call.service.watches, call.service.clock.now_us()
    if not re.fullmatch(r"(?=.*\d)[A-Za-z0-9_-]{2,32}", reference):
        raise Problem(
            400, "A reference has 2 to 32 letters, digits or dashes, with at least one digit. Never a name."
        )
    if (level := watches.levels.get(body.level)) is None:
        raise Problem(400, f"level: choose from {', '.join(watches.levels)}.")
    call.service.wall.find(body.cell)
    call.require_cells([body.cell])
    before = watches.get(reference)
    if before and before.cell != body.cell:
        raise Refused(f"This watch is on {before.cell}. Move it first.")
    watch = Watch(
        reference=reference.upper(),
        cell=body.cell,
        level=level.name,
        profile=level.profile,
        check_s=level.check_s,
        ordered_by=body.ordered_by,
        entered_by=call.actor,
        since_us=before.since_us if before else now_us,
        review_us=now_us + round(body.review_hours * 3600 * SECOND_US),
    )
    if before and is_lower(watch, before):
        call.require("supervisor", "Lowering a watch")
    watches.put(watch, body.note)
    return watch


@api.put("/watches/{reference}/cell", "officer")
async def move_watch(call: Call, reference: str, body: Move) -> Watch:
    """Move a watch with its person, to any unit. The cell that they left gets its usual profile back."""
    watch = call.service.watches.find(reference)
    call.require_cells([watch.cell, body.cell])
    call.service.wall.find(body.cell)
    return watch if body.cell == watch.cell else call.service.watches.move(watch, body.cell, call.actor)


@api.post("/watches/{reference}/end", "supervisor")
async def end_watch(call: Call, reference: str, body: Ending) -> None:
    """End a watch."""
    watch = call.service.watches.find(reference)
    call.require_cells([watch.cell])
    call.service.watches.end(watch, call.actor, body.reason)
