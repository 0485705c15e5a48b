"""Makes each change to an alarm known: to the journal, and as an alert to the routes."""

import logging
from collections.abc import Collection, Sequence
from typing import Protocol

from alerting.alarms.case import Case
from alerting.config import Units
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.records import Alert

log = logging.getLogger(__name__)


class Routes(Protocol):
    top_tier: int

    def send(self, alert: Alert, units: Collection[str | None], told: Sequence[str]) -> list[str]:
        """Queue an alert for the routes that match it or were `told` before; returns their names."""


class Announcer:
    def __init__(self, site: str, units: Units, journal: Journal, routes: Routes, clock: Clock) -> None:
        self._site, self._units, self._journal, self._clock = site, units, journal, clock
        self.routes = routes

    def units_of(self, cells: Sequence[str]) -> set[str | None]:
        """Empty for an alarm of the whole site, and for a cell that the site file lacks: those concern all."""
        return {self._units[cell] for cell in cells if cell in self._units}

    def announce(self, case: Case, change: str, actor: str | None = None, **data: object) -> None:
        if case.call:
            count = case.sent[change] = case.sent.get(change, 0) + 1
            alert = self.alert(case, change, f"{case.id}-{change}{f'-{count}' if count > 1 else ''}", actor)
            case.told = self.routes.send(alert, self.units_of(case.all_cells), case.told)
            case.told_cells = max(case.told_cells, len(case.cells))
            log.info("%s: %s %s: %s", alert.cell or "site", alert.kind, alert.type, alert.detail)
        self.note(case, change, actor, **data)

    def note(self, case: Case, change: str, actor: str | None = None, **data: object) -> None:
        """For the journal alone."""
        alarm = case.alarm
        self._journal.record(
            f"alarm.{change}",
            actor=actor,
            cell=alarm.cell,
            alarm=case.id,
            kind=alarm.kind,
            life=alarm.life,
            priority=alarm.priority,
            sensor=alarm.sensor,
            detail=alarm.detail,
            state=case.state,
            tier=case.tier,
            raised_us=case.raised_us,
            **({"cells": case.cells} if case.cells else {}),
            **data,
        )
        if case.closed:
            self._journal.drop("alarm", case.id)
        else:
            self._journal.put("alarm", case.id, case.save())

    def alert(self, case: Case, change: str, id: str, actor: str | None = None) -> Alert:
        alarm, units = case.alarm, self.units_of(case.all_cells)
        return Alert(
            id=id,
            type=f"alarm.{change}",
            time_us=case.raised_us if change == "raised" else self._clock.now_us(),
            alarm_id=case.id,
            site=self._site,
            unit=units.pop() if len(units) == 1 else None,
            cell=alarm.cell,
            sensor=alarm.sensor,
            kind=alarm.kind,
            life=alarm.life,
            priority=alarm.priority,
            raised_us=case.raised_us,
            detail=alarm.detail,
            state=case.state,
            active=alarm.active,
            tier=case.tier,
            call=case.call,
            cells=list(case.cells),
            actor=actor,
            outcome=case.outcome,
        )
