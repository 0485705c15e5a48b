"""Calls medical staff to an alarm, through the routes that name the kind `medical_call`."""

from dataclasses import replace

from alerting.alarms.announcer import Announcer
from alerting.alarms.case import Case
from alerting.errors import Refused
from alerting.routing.router import Router
from alerting.runtime.clock import Clock

_KIND = "medical_call"
_SAME_CALL_S = 30


class MedicalCalls:
    def __init__(self, announcer: Announcer, router: Router, clock: Clock) -> None:
        self._announcer, self._router, self._clock = announcer, router, clock

    def routes(self, case: Case) -> list[str]:
        """Whatever their tier."""
        units = self._announcer.units_of(case.all_cells)
        return [
            name
            for name, route in self._router.routes.items()
            if case.alarm.life
            and _KIND in (route.kinds or ())
            and (not route.units or not units or not units.isdisjoint(route.units))
        ]

    def call(self, case: Case, actor: str) -> None:
        """The page has an id of its own and is never closed, so that closing the alarm does not stand it down."""
        if not (routes := self.routes(case)):
            raise Refused("No route takes medical calls for this alarm. Use the radio or the telephone.")
        if case.medical_us and not self._clock.has_passed(case.medical_us, _SAME_CALL_S):
            return
        case.medical_us = now_us = self._clock.now_us()
        count = case.sent[_KIND] = case.sent.get(_KIND, 0) + 1
        id, alarm = f"{case.id}-medical-{count}", case.alarm
        page = replace(
            self._announcer.alert(case, "raised", f"{id}-raised", actor),
            alarm_id=id,
            kind=_KIND,
            priority="high",
            detail=f"{actor} calls medical staff to {alarm.cell}: {alarm.kind.replace('_', ' ')}.",
            time_us=now_us,
            raised_us=now_us,
            state="unacknowledged",
            active=True,
            call=1,
            outcome=None,
        )
        self._router.send(page, self._announcer.units_of(case.all_cells), routes)
        self._announcer.note(case, "medical_called", actor, routes=routes)
