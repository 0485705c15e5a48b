"""Tells someone else of each change that lessens cover.

A notice is a technical alarm with no condition behind it. It never escalates, and closes when it is acknowledged.
"""

import hashlib
from collections.abc import Callable, Sequence

from alerting.alarms.case import NOTICE, Case
from alerting.alarms.lifecycle import Lifecycle
from alerting.runtime.clock import Clock
from schemas.records import Alarm, Priority

Responders = Callable[[Sequence[str], str, Priority, int], list[str]]
"""The routes that take this kind and priority from these cells, up to a tier. With no cells: from any cell."""


class Notices:
    def __init__(self, lifecycle: Lifecycle, responders: Responders, clock: Clock) -> None:
        self._lifecycle, self._responders, self._clock = lifecycle, responders, clock

    def tell(
        self,
        kind: str,
        detail: str,
        cells: Sequence[str] = (),
        *,
        tier: int = 1,
        priority: Priority = "medium",
        actor: str | None = None,
        life: bool = False,
    ) -> None:
        """It goes to the routes of the cells; if none takes it, to those of other units."""
        now_us = self._clock.now_us()
        id = NOTICE + hashlib.sha256(f"{kind}/{cells}/{detail}/{now_us}".encode()).hexdigest()[:24]
        alarm = Alarm(
            id=id,
            cell=cells[0] if len(cells) == 1 else "",
            kind=kind,
            active=True,
            life=life,
            priority=priority,
            raised_us=now_us,
            time_us=now_us,
            detail=detail,
        )
        told = self._responders(cells, kind, priority, tier) or self._responders((), kind, priority, tier)
        several = list(cells) if len(cells) > 1 else []
        self._lifecycle.open(Case(id, alarm, now_us, now_us, several, tier=tier, told=told), actor)

    def withdraw(self, kind: str) -> None:
        for case in self._lifecycle.cases():
            if case.is_notice and case.alarm.kind == kind:
                self._lifecycle.close(case, None)
