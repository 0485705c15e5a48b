"""Gives the conditions that this role finds by itself the form of a worker's alarm records."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from alerting.alarms.case import OWN
from alerting.runtime.clock import Clock
from schemas.records import Alarm, Priority

_REPEAT_S = 10
_NAMED = 8


class Finding(NamedTuple):
    kind: str
    priority: Priority
    detail: str
    cell: str = ""
    sensor: str | None = None
    cells: Sequence[str] = ()
    life: bool = False
    subject: str = ""
    """Tells apart findings that agree in kind, cell and sensor."""


def named(names: Sequence[str], most: int = _NAMED) -> str:
    """The first few, for an alarm's detail."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _prefix(finding: Finding) -> str:
    point = f"{finding.kind}/{finding.cell}/{finding.sensor}/{finding.subject}"
    return OWN + hashlib.sha256(point.encode()).hexdigest()[:12]


class Findings:
    def __init__(self, standing: Iterable[Alarm], clock: Clock) -> None:
        self._clock = clock
        self._open = {alarm.id.rpartition("-")[0]: alarm for alarm in standing if alarm.id.startswith(OWN)}

    def standing(self) -> list[Alarm]:
        return list(self._open.values())

    def update(self, findings: Iterable[Finding]) -> Iterator[tuple[Alarm, Sequence[str]]]:
        """A record, with its cells, for each finding that began, changed, is due a repeat, or ended."""
        before, self._open, now_us = self._open, {}, self._clock.now_us()
        for finding in findings:
            prefix = _prefix(finding)
            if prefix in self._open:  # found in two ways
                continue
            alarm = before.pop(prefix, None)
            if (
                alarm is None
                or alarm.detail != finding.detail
                or self._clock.has_passed(alarm.time_us, _REPEAT_S)
            ):
                alarm = Alarm(
                    id=alarm.id if alarm else f"{prefix}-{now_us:x}",
                    cell=finding.cell,
                    sensor=finding.sensor,
                    kind=finding.kind,
                    active=True,
                    life=finding.life,
                    priority=finding.priority,
                    raised_us=alarm.raised_us if alarm else now_us,
                    time_us=now_us,
                    detail=finding.detail,
                )
                yield alarm, finding.cells
            self._open[prefix] = alarm
        for alarm in before.values():
            yield replace(alarm, active=False, time_us=now_us), ()
