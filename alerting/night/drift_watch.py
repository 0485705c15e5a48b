"""Finds drifting rates in the night log, on a thread of its own. It reads no counter and touches no other alarm."""

import logging
import threading
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

from alerting.alarms.case import Case
from alerting.alarms.findings import Finding
from alerting.night.drift import Drift
from alerting.night.log import read_minutes
from alerting.night.minute import EVENING, MINUTE_US, NIGHT, NO_DATA, STILL, VACANT, Minute
from alerting.runtime.clock import Clock
from schemas.errors import InputError

log = logging.getLogger(__name__)

KIND = "rate_drift"
_SAVED_AFTER_MIN = 1  # a minute's last seconds reach the log some time after its end
_STILL_SHARE = 0.75  # of a minute's counters, for its rates to be those of rest


class DriftWatch:
    """The log is its only memory: after a restart it reads the night again."""

    def __init__(
        self, data_dir: Path, limit_percent: float | None, cases: Iterable[Case], clock: Clock
    ) -> None:
        self._data_dir, self._limit_percent, self._clock = data_dir, limit_percent, clock
        self._details = {
            cell: case.alarm.detail
            for case in cases
            if case.alarm.kind == KIND and case.alarm.active
            for cell in case.cells
        }
        self._drifts: dict[str, dict[str, Drift]] = {}
        self._first = self._next = self._asked = 0
        self._thread: threading.Thread | None = None

    def findings(self, cells: Collection[str]) -> Iterator[Finding]:
        """Never blocks. A notice has no `cell` of its own, or several would be grouped as faults of equipment."""
        if self._limit_percent is None:
            return
        minute = self._clock.now_us() // MINUTE_US
        if minute != self._asked and not (self._thread and self._thread.is_alive()):
            self._asked = minute
            self._thread = threading.Thread(
                target=self._update, args=[minute, self._limit_percent], name="drift", daemon=True
            )
            self._thread.start()
        for cell, detail in self._details.items():
            if cell in cells:
                yield Finding(KIND, "low", detail, cells=[cell], subject=cell)

    def _update(self, minute: int, limit_percent: float) -> None:
        first, end = _night_of(minute)
        if first != self._first or minute < self._next:
            self._first, self._next, self._drifts = first, first, {}
        numbers = range(self._next, minute - _SAVED_AFTER_MIN) if minute < end else range(0)
        try:
            for cell, stored in read_minutes(self._data_dir, numbers):
                if (
                    VACANT in stored.seconds or cell not in self._drifts
                ):  # whoever comes next may be someone else
                    self._drifts[cell] = defaultdict(lambda: Drift(limit_percent))
                for name, bpm in _rates_at_rest(stored):
                    self._drifts[cell][name].add(stored.number, bpm)
        except InputError as error:
            log.warning("drift cannot be looked for: %s", error)
            self._first = 0
            return
        self._next = max(self._next, numbers.stop)
        details = {cell: _detail(cell, drifts) for cell, drifts in self._drifts.items() if minute < end}
        self._details = {cell: detail for cell, detail in details.items() if detail}


def _night_of(minute: int) -> tuple[int, int]:
    """The first and the end minute of the night that began last, by the machine's own zone."""
    now = datetime.fromtimestamp(60 * minute)
    start = datetime.combine(now.date() - timedelta(days=now.time() < EVENING), EVENING)
    return int(start.timestamp()) // 60, int((start + NIGHT).timestamp()) // 60


def _rates_at_rest(minute: Minute) -> Iterator[tuple[str, float]]:
    if minute.seconds.count(STILL) >= max(1, _STILL_SHARE * (60 - minute.seconds.count(NO_DATA))):
        yield from ((name, bpm) for name, bpm in minute.rates().items() if bpm)


def _detail(cell: str, drifts: dict[str, Drift]) -> str | None:
    changes = [
        f"{name} rate went from {drift.found[0]:.0f} to {drift.found[1]:.0f} a minute"
        for name, drift in drifts.items()
        if drift.found
    ]
    if not changes:
        return None
    return (
        f"Unvalidated notice: in {cell} the {' and the '.join(changes)} tonight. Look in on the next round."
    )
