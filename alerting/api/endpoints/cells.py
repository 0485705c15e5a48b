import asyncio
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from alerting.api.endpoint import Call, Endpoints, Input, Reason, UnitFilter
from alerting.api.views import CellView, Tile, cell_view, tiles
from alerting.live.trend import STEP_S, Point
from schemas.profiles import PROFILES

api = Endpoints("cells")

_TRACES_AT_ONCE = 50


@dataclass(frozen=True)
class TraceList:
    traces: dict[str, str]


@dataclass(frozen=True)
class CellList:
    cells: list[Tile]


@dataclass(frozen=True)
class CellTrend:
    step_s: int
    points: list[Point]


@dataclass(frozen=True)
class ProfileView:
    name: str
    warning_s: float
    alarm_s: float


@dataclass(frozen=True)
class ProfileList:
    profiles: list[ProfileView]


class Occupancy(Input):
    occupied: Annotated[bool, Field(strict=True)]
    reason: Annotated[Reason | None, Field(description="Needed for a vacancy.")] = None
    minutes: Annotated[float, Field(ge=0.1, le=24 * 60, description="How long a vacancy lasts.")] = 60
    looked_in: Annotated[
        bool, Field(strict=True, description="An officer has seen that the cell is empty.")
    ] = False

    @model_validator(mode="after")
    def _vacancy_has_reason(self) -> Self:
        if not self.occupied and not self.reason:
            raise ValueError("a vacancy needs a reason")
        return self


class ProfileChange(Input):
    profile: Annotated[str, Field(json_schema_extra={"enum": list(PROFILES)})]
    reason: Reason

    @field_validator("profile")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in PROFILES:
            raise ValueError(f"choose from {', '.join(PROFILES)}")
        return name


class OutOfService(Input):
    reason: Reason
    hours: Annotated[float, Field(gt=0, le=7 * 24)] = 8


@api.get("/cells", "viewer")
async def list_cells(call: Call, query: UnitFilter) -> CellList:
    """Every cell's tile, in the order of the site file."""
    return CellList([tile for tile in tiles(call.service) if query.unit in (None, tile.unit)])


@api.get("/traces", "viewer")
async def list_traces(call: Call, query: UnitFilter) -> TraceList:
    """Each cell's last 30 s of breathing, as three letters a second from a (lowest) to z; a space is a gap.

    The scale is that of the person's usual breath. A cell where none has been seen is left out.
    """
    wall, now_us = call.service.wall, call.service.clock.now_us()
    traces = {}
    for number, cell in enumerate(call.cells(query.unit)):
        waveforms = wall.cells[cell].waveforms.values() if cell in wall.cells else ()
        traces[cell] = max((waveform.small(now_us).rstrip() for waveform in waveforms), key=len, default="")
        if number % _TRACES_AT_ONCE == 0:
            await asyncio.sleep(0)  # the event loop also delivers the alerts
    return TraceList({cell: trace for cell, trace in traces.items() if trace})


@api.get("/cells/{cell}", "viewer")
async def get_cell(call: Call, cell: str) -> CellView:
    """One cell, with its counter and sensors."""
    return cell_view(call.service, cell)


@api.get("/cells/{cell}/trend", "viewer")
async def get_trend(call: Call, cell: str) -> CellTrend:
    """A cell's level, state and rates over the last hour, or since the role started."""
    return CellTrend(STEP_S, list(call.service.wall.find(cell).trend.points(call.service.clock.now_us())))


@api.get("/profiles", "viewer")
async def list_profiles(call: Call) -> ProfileList:
    """The profiles, with their thresholds."""
    return ProfileList([ProfileView(name, p.warning_s, p.alarm_s) for name, p in PROFILES.items()])


@api.put("/cells/{cell}/occupancy", "door", status=202)
async def set_occupancy(call: Call, cell: str, body: Occupancy) -> None:
    """Say that a cell is vacant for a time, or occupied.

    202 means that the broker has the order. A vacancy is pending until the sensors agree that someone left, unless
    an officer has looked in. It closes no alarm, and ends by itself when life is seen.
    """
    if body.occupied:
        await _order(call, cell, "set_occupied", body.reason)
    elif body.looked_in:
        call.require("officer", "Saying that you have looked in")
        await _order(call, cell, "confirm_vacant", body.reason, lasts_s=body.minutes * 60)
    else:
        await _order(call, cell, "set_vacant", body.reason, lasts_s=body.minutes * 60)


@api.put("/cells/{cell}/profile", "officer", status=202)
async def set_profile(call: Call, cell: str, body: ProfileChange) -> None:
    """Change a cell's profile.

    202 means that the broker has the order.
    """
    call.service.watches.refuse_laxer(cell, body.profile)
    await _order(call, cell, "set_profile", body.reason, profile=body.profile)


@api.put("/cells/{cell}/out-of-service", "admin")
async def take_out_of_service(call: Call, cell: str, body: OutOfService) -> CellView:
    """Set a cell's technical alarms aside while its equipment is worked on.

    Life alarms and rounds go on.
    """
    call.service.wall.find(cell)
    call.service.lifecycle.shelves.take_out_of_service(cell, body.hours * 3600, call.actor, body.reason)
    call.service.lifecycle.apply_shelves(call.actor)
    return cell_view(call.service, cell)


@api.delete("/cells/{cell}/out-of-service", "officer")
async def return_to_service(call: Call, cell: str) -> CellView:
    """Put a cell back in service."""
    call.service.wall.find(cell)
    call.service.lifecycle.shelves.return_to_service(cell, call.actor)
    call.service.lifecycle.apply_shelves(call.actor)
    return cell_view(call.service, cell)


async def _order(
    call: Call, cell: str, action: str, reason: str | None, profile: str | None = None, lasts_s: float = 0
) -> None:
    call.service.wall.find(cell)
    await call.publish(
        call.service.orders.give(cell, action, call.actor, reason, profile=profile, lasts_s=lasts_s)
    )
