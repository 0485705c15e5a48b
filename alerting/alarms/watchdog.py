"""Watches the pipeline from outside it, by comparing the counters with the clock and with the alarm records."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from alerting.alarms.case import OWN
from alerting.alarms.findings import Finding
from alerting.live.wall import Wall
from alerting.runtime.clock import Clock
from schemas.records import Alarm

_NO_BUS_S = 30  # a broker that starts with us has answered by then
_START_S = 60  # and a worker has joined its group and recovered its tables
_MISSED_REPEATS_S = 25  # records repeat every 10 s
_TECHNICAL = ("sensor_fault", "not_monitored")
_NO_DATA = "Not monitored. No data is coming from the worker or the broker."


class Watchdog:
    def __init__(self, wall: Wall, standing: Iterable[Alarm], clock: Clock) -> None:
        self._wall, self._clock = wall, clock
        self.bus_connected = False
        self._heard: dict[str, tuple[Alarm, float]] = {}
        self._stalled: set[str] = set()
        self._unrecorded: dict[tuple[str, str], float] = {}
        for alarm in standing:
            if not alarm.id.startswith(OWN):
                self.on_alarm(alarm)
            elif alarm.kind == "not_monitored":
                self._stalled.add(alarm.cell)

    def on_alarm(self, alarm: Alarm) -> None:
        if alarm.active:
            self._heard[alarm.id] = alarm, self._clock.steady_s()
        else:
            self._heard.pop(alarm.id, None)

    def lost_endings(self) -> list[Alarm]:
        """Endings for alarms that no longer repeat, once the cell's counters agree that they are over."""
        now_s, endings = self._clock.steady_s(), []
        newest = {
            _point(alarm): alarm.id for alarm, _ in sorted(self._heard.values(), key=lambda pair: pair[1])
        }
        for alarm, heard_s in self._heard.values():
            if now_s - heard_s >= _MISSED_REPEATS_S:
                counter, replaced = self._wall.counter(alarm.cell), newest[_point(alarm)] != alarm.id
                if (
                    replaced
                    or alarm.cell not in self._wall.units
                    or (counter and alarm.kind not in counter.alarms)
                ):
                    endings.append(replace(alarm, active=False))
        return endings

    def findings(self) -> Iterator[Finding]:
        now_s = self._clock.steady_s()
        known = {(alarm.cell, alarm.kind) for alarm, _ in self._heard.values()}
        patience_s = _START_S if self.bus_connected else _NO_BUS_S
        stalled, unrecorded = set(), {}
        for name, cell in self._wall.cells.items():
            counter = cell.fresh(now_s)
            if counter is None:
                starting = cell.counter is None and now_s - cell.heard_s < patience_s
                if name in self._stalled or not (starting or (name, "not_monitored") in known):
                    stalled.add(name)
                    yield Finding("not_monitored", "medium", _NO_DATA, name)
                continue
            for kind in counter.alarms:
                if kind not in _TECHNICAL and (name, kind) not in known:
                    unrecorded[name, kind] = since_s = self._unrecorded.get((name, kind), now_s)
                    if now_s - since_s >= _MISSED_REPEATS_S:  # a second way in, should the alarm topic fail
                        detail = f"The cell's counter reports {kind.replace('_', ' ')}."
                        yield Finding(kind, "high", detail, name, life=True)
        self._stalled, self._unrecorded = stalled, unrecorded


def _point(alarm: Alarm) -> tuple[str, str, str | None]:
    return alarm.cell, alarm.kind, alarm.sensor
