from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import Field, model_validator

from alerting.alarms.attendance import Found
from alerting.alarms.case import LONGEST_QUIET_S, Case, Outcome
from alerting.api.endpoint import Call, Endpoints, Input, Note, Reason, Word
from alerting.api.views import AlarmView, alarm_view, alarm_views
from alerting.errors import Forbidden, Refused, Unavailable

api = Endpoints("alarms")


@dataclass(frozen=True)
class AlarmList:
    alarms: list[AlarmView]


class Check(Input):
    outcome: Outcome
    note: Note = ""
    unseen: Annotated[bool, Field(strict=True, description="I see them breathing, the sensor cannot.")] = (
        False
    )
    minutes: Annotated[
        float, Field(ge=1, le=24 * 60, description="How long the cell is vacant, or unseen (60 at most).")
    ] = 60
    label: Annotated[Word | None, Field(description="The code from the door's label.")] = None
    override: Annotated[Reason | None, Field(description="Why a supervisor closes it with no label.")] = None

    @model_validator(mode="after")
    def _unseen_is_false(self) -> Self:
        if self.unseen and self.outcome != "false":
            raise ValueError("unseen goes with the outcome false")
        return self


class Shelve(Input):
    reason: Reason
    minutes: Annotated[float, Field(gt=0, le=12 * 60)] = 60


class AudioPause(Input):
    alarms: Annotated[list[Word], Field(min_length=1, max_length=300)]
    seconds: Annotated[float, Field(gt=0, le=LONGEST_QUIET_S)] = 60


@api.get("/alarms", "viewer")
async def list_alarms(call: Call) -> AlarmList:
    """The open alarms, most urgent first."""
    return AlarmList(alarm_views(call.service))


@api.post("/alarms/{id}/acknowledge", "officer")
async def acknowledge(call: Call, id: str) -> AlarmView:
    """Acknowledge an alarm.

    A life alarm stays open, and sounds again unless a check is logged in time.
    """
    case = _ours(call, call.service.lifecycle.find(id))
    call.service.lifecycle.acknowledge(case, call.actor)
    return alarm_view(call.service, case)


@api.post("/alarms/{id}/check", "officer")
async def close_with_check(call: Call, id: str, body: Check) -> AlarmView:
    """Log a check in person, which closes a life alarm.

    It also closes the cell's earlier alarms of the same kind, and counts for the cell's round. A cell found empty
    becomes vacant. For a day after an alarm has closed, a further check is recorded as an amendment.
    """
    case = _ours(call, call.service.lifecycle.find_to_check(id))
    scanned = call.service.labels.is_right(case.alarm.cell, body.label)
    if body.override:
        call.require("supervisor", "Closing an alarm without the door's label")
    elif call.service.config.alarms.label_to_close and case.alarm.life and not (scanned or case.closed):
        problem = "That is not this door's present label" if body.label else "Scan the label on the door"
        raise Refused(f"{problem}. Without it, only a supervisor can close the alarm.")
    found = Found(body.outcome, body.note, body.unseen, body.minutes * 60, scanned, body.override)
    if order := call.service.attendance.log(case, call.actor, found):
        with suppress(Unavailable):  # the check stands; without its order the alarm calls again
            await call.publish(order)
    return alarm_view(call.service, case)


@api.post("/alarms/{id}/medical", "officer")
async def call_medical(call: Call, id: str) -> AlarmView:
    """Page medical staff to a life alarm at once, even one that has just been closed.

    409 if no route takes medical calls for its unit.
    """
    case = call.service.lifecycle.find_to_check(id)  # anyone may call for help, from any unit
    call.service.medical.call(case, call.actor)
    return alarm_view(call.service, case)


@api.put("/alarms/{id}/shelf", "officer")
async def shelve(call: Call, id: str, body: Shelve) -> AlarmView:
    """Shelve a technical alarm for a time, or until its fault is mended or becomes graver."""
    case = _ours(call, call.service.lifecycle.find(id))
    for cell in case.all_cells:
        call.require_cells([cell])
    if call.service.lifecycle.needs_admin_to_shelve(case, call.actor):
        call.require("admin", "Shelving the alarms of so many cells")
    call.service.lifecycle.shelve(case, call.actor, body.minutes * 60, body.reason)
    return alarm_view(call.service, case)


@api.delete("/alarms/{id}/shelf", "officer")
async def unshelve(call: Call, id: str) -> AlarmView:
    """Take an alarm off the shelf."""
    case = _ours(call, call.service.lifecycle.find(id))
    call.service.lifecycle.unshelve(case, call.actor)
    return alarm_view(call.service, case)


@api.post("/audio-pause", "officer")
async def pause_audio(call: Call, body: AudioPause) -> AlarmList:
    """Quieten these alarms on the consoles for a short time.

    Any other alarm still sounds, and these still escalate.
    """
    cases = []
    for case in call.service.lifecycle.cases():
        if case.id in body.alarms:
            with suppress(Forbidden):
                call.service.lifecycle.pause_audio(_ours(call, case), call.actor, body.seconds)
                cases.append(case)
    return AlarmList([alarm_view(call.service, case) for case in cases])


def _ours(call: Call, case: Case) -> Case:
    """A life alarm that its own unit has left waiting is everyone's."""
    if not (case.alarm.life and (case.neglected or case.tier > 1)):
        call.require_cells(case.all_cells)
    return case
