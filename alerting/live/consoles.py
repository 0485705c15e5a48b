"""Which units have a console that can be heard. A page counts only while its script runs with sound on."""

from collections.abc import Iterator

from alerting.alarms.findings import Finding
from alerting.config import Units
from alerting.runtime.clock import Clock

_PRESENT_S = 8  # pages report every 3 s


class Consoles:
    def __init__(self, alarm_after_s: float | None, units: Units, alarming: bool, clock: Clock) -> None:
        self._alarm_after_s, self._units, self._clock = alarm_after_s, units, clock
        self._pages: dict[str, float] = {}
        # By unit; None is a console that shows them all. A restart must not end a standing alarm.
        self._heard_s: dict[str | None, float] = {} if alarming else {None: clock.steady_s()}

    def report(self, page: str, unit: str | None, sound: bool) -> None:
        if sound and (unit is None or unit in self._units.values()):
            self._pages[page] = self._heard_s[unit] = self._clock.steady_s()

    def count(self) -> int:
        now_s = self._clock.steady_s()
        self._pages = {page: heard_s for page, heard_s in self._pages.items() if now_s - heard_s < _PRESENT_S}
        return len(self._pages)

    def findings(self) -> Iterator[Finding]:
        self.count()
        if self._alarm_after_s is None:
            return
        now_s = self._clock.steady_s()
        heard = {unit for unit, heard_s in self._heard_s.items() if now_s - heard_s < self._alarm_after_s}
        cells = [] if None in heard else [cell for cell, unit in self._units.items() if unit not in heard]
        if cells:
            names = sorted({self._units[cell] or "cells with no unit" for cell in cells})
            where = f" for {', '.join(names)}" if heard else ""
            yield Finding("no_console", "high", f"No console with its sound on is open{where}.", cells=cells)
