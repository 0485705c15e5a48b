"""Compares the site's cells with what they were, across restarts too, and tells of any loss of cover."""

from collections.abc import Callable, Collection

from alerting.alarms.findings import named
from alerting.alarms.notices import Notices
from alerting.config import Units
from alerting.journal.writer import Journal
from alerting.live.wall import Wall
from schemas.records import Counter


class Roster:
    def __init__(
        self, wall: Wall, notices: Notices, is_routed: Callable[[str], bool], journal: Journal
    ) -> None:
        self._wall, self._notices, self._is_routed, self._journal = wall, notices, is_routed, journal
        saved = journal.restore("roster", list[str])
        self._cells, self.unrouted = saved.get("cells", []), saved.get("unrouted", [])
        self._reviewed = False

    def set_cells(self, units: Units, alarming: Collection[str]) -> None:
        """`alarming`: the cells that have an open life alarm, which stays until its check."""
        added, removed = units.keys() - self._wall.units.keys(), self._wall.units.keys() - units.keys()
        for cell in sorted(removed.difference(alarming)):
            if _is_in_a_pause(self._wall.cells[cell].counter):
                detail = "The cell was removed from the site file while no breath was seen."
                self._notices.tell("no_breathing", detail, [cell], priority="high", life=True)
        self._tell_of_removal(units)  # while their units are still known
        self._wall.set_cells(units)
        self._journal.record("site.cells_changed", added=sorted(added), removed=sorted(removed))
        self._reviewed = False

    def tick(self) -> None:
        if self._reviewed:
            return
        self._reviewed = True
        self._tell_of_removal(self._wall.units)
        before, self.unrouted = self.unrouted, [cell for cell in self._cells if not self._is_routed(cell)]
        if self.unrouted != before:
            self._journal.put("roster", "unrouted", self.unrouted)
        if new := sorted(set(self.unrouted).difference(before)):
            units = named(sorted({repr(self._wall.units[cell] or "no unit") for cell in new}))
            detail = (
                f"No route of tier 1 is told of an arrest in {named(new)}. Look at the routes for {units}."
            )
            self._notices.tell("no_route", detail, new)
        elif not self.unrouted:
            self._notices.withdraw("no_route")

    def _tell_of_removal(self, units: Units) -> None:
        if removed := [cell for cell in self._cells if cell not in units]:
            detail = f"Removed from the site file, and no longer watched: {named(removed)}."
            self._notices.tell("cell_removed", detail, removed)
        if self._cells != list(units):
            self._cells = list(units)
            self._journal.put("roster", "cells", self._cells)


def _is_in_a_pause(counter: Counter | None) -> bool:
    if counter is None or counter.vacant_until_us is not None:
        return False
    paused = (counter.since_breath_s or 0) >= counter.warning_s / 2
    return paused or counter.state == "concern" or counter.level == "alarm"
