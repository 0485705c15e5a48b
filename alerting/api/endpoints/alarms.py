from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from alerting.alarms.case import LONGEST_QUIET_S, Outcome
from alerting.api.endpoint import Call, Endpoints, Input, Note, Reason, Word
from alerting.api.views import AlarmView, alarm_view, alarm_views

api = Endpoints("alarms")


@dataclass(frozen=True)
class AlarmList:
    alarms: list[AlarmView]


class Check(Input):
    outcome: Outcome
    note: Note = ""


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
    case = call.service.lifecycle.find(id)
    call.service.lifecycle.acknowledge(case, call.actor)
    return alarm_view(call.service, case)


@api.post("/alarms/{id}/check", "officer")
async def close_with_check(call: Call, id: str, body: Check) -> AlarmView:
    """Log a check in person, which closes a life alarm.

    It also closes the cell's earlier alarms of the same kind, and counts for the cell's round.
    """
    case = call.service.lifecycle.find(id)
    call.service.lifecycle.check(case, call.actor, body.outcome, body.note)
    call.service.rounds.log_check(case.alarm.cell, call.actor, body.note, case.id)
    return alarm_view(call.service, case)


@api.put("/alarms/{id}/shelf", "officer")
async def shelve(call: Call, id: str, body: Shelve) -> AlarmView:
    """Shelve a technical alarm, and its repeats, for a time."""
    case = call.service.lifecycle.find(id)
    call.service.lifecycle.shelve(case, call.actor, body.minutes * 60, body.reason)
    return alarm_view(call.service, case)


@api.delete("/alarms/{id}/shelf", "officer")
async def unshelve(call: Call, id: str) -> AlarmView:
    """Take an alarm off the shelf."""
    case = call.service.lifecycle.find(id)
    call.service.lifecycle.unshelve(case, call.actor)
    return alarm_view(call.service, case)


@api.post("/audio-pause", "officer")
async def pause_audio(call: Call, body: AudioPause) -> AlarmList:
    """Quieten these alarms on the consoles for a short time.

    Any other alarm still sounds, and these still escalate.
    """
    cases = [case for case in call.service.lifecycle.cases() if case.id in body.alarms]
    for case in cases:
        call.service.lifecycle.pause_audio(case, call.actor, body.seconds)
    return AlarmList([alarm_view(call.service, case) for case in cases])
