"""Turns the conditions that hold in a cell into alarm records with stable ids."""

import hashlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from processors.cell.settings import SETTINGS
from schemas.records import SECOND_US, Alarm, Priority

TECHNICAL_KINDS = frozenset({"sensor_fault", "not_monitored"})


class Condition(NamedTuple):
    kind: str
    onset_us: int
    """Taken from the data, not from a clock, so that the same records give the same alarm id again."""
    priority: Priority
    detail: str
    sensor: str | None = None


class OpenAlarms:
    def __init__(
        self, cell: str, alarms: Iterable[Alarm] = (), ended_us: Mapping[str, int] | None = None
    ) -> None:
        self._cell = cell
        self.ended_us = dict(ended_us or {})
        """When each kind last ended. It goes into the next id, so that no id is ever raised twice."""
        self._open = {(alarm.kind, alarm.sensor): alarm for alarm in alarms}

    def all(self) -> Collection[Alarm]:
        return self._open.values()

    def kinds(self) -> list[str]:
        return sorted({kind for kind, _ in self._open}) if self._open else []

    def holds(self, kind: str, sensor: str | None = None) -> bool:
        return (kind, sensor) in self._open

    def update(self, time_us: int, conditions: Sequence[Condition]) -> list[Alarm]:
        """The records to publish: alarms that began, changed priority, are due a repeat, or ended."""
        if not conditions and not self._open:
            return []
        before, self._open, records = self._open, {}, []
        for condition in conditions:
            key = (condition.kind, condition.sensor)
            alarm = before.pop(key, None)
            if alarm is None:
                alarm = self._raise(time_us, condition)
                records.append(alarm)
            elif (
                alarm.priority != condition.priority
                or abs(time_us - alarm.time_us) >= SETTINGS.repeat_s * SECOND_US
            ):
                alarm = replace(alarm, time_us=time_us, priority=condition.priority, detail=condition.detail)
                records.append(alarm)
            self._open[key] = alarm
        self.ended_us |= {alarm.kind: time_us for alarm in before.values()}
        return records + [replace(alarm, active=False, time_us=time_us) for alarm in before.values()]

    def _raise(self, time_us: int, condition: Condition) -> Alarm:
        episode = f"{self._cell}/{condition.sensor or ''}/{condition.kind}/{condition.onset_us}"
        if condition.kind in self.ended_us:
            episode += f"/{self.ended_us[condition.kind]}"
        return Alarm(
            id=hashlib.sha256(episode.encode()).hexdigest()[:24],
            cell=self._cell,
            sensor=condition.sensor,
            kind=condition.kind,
            active=True,
            life=condition.kind not in TECHNICAL_KINDS,
            priority=condition.priority,
            raised_us=time_us,
            time_us=time_us,
            detail=condition.detail,
        )
