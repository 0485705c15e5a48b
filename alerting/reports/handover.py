"""All that one shift has set aside or changed, for the next to read and sign."""

import hashlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Literal

from alerting.alarms.findings import named
from alerting.service import AlertService
from schemas.records import SECOND_US

Sort = Literal["alarm", "blind", "overdue", "watch", "vacancy", "shelf", "profile", "no_route"]

_CHANGED_S = 24 * 3600


@dataclass(frozen=True)
class Item:
    sort: Sort
    cell: str
    """Or a unit's name, or empty for the site."""
    what: str
    detail: str | None = None
    by: str | None = None
    until_us: int | None = None

    @property
    def key(self) -> str:
        """Stays the same while only the detail changes."""
        return hashlib.sha256(repr((self.sort, self.cell, self.what, self.until_us)).encode()).hexdigest()[
            :12
        ]


def items(service: AlertService, cells: Collection[str]) -> list[Item]:
    """Cells that the site no longer has concern every unit."""
    found = list(_alarms(service, cells))
    overdue: dict[str, list[str]] = {}
    for cell, unit in service.wall.units.items():
        if cell in cells:
            found += [*_cover(service, cell), *_orders(service, cell)]
            if service.rounds.is_overdue(cell):
                overdue.setdefault(unit or "", []).append(cell)
    found += [Item("overdue", unit, "Checks overdue", named(late, 30)) for unit, late in overdue.items()]
    found += [
        Item("watch", w.cell, f"{w.level.capitalize()} watch", w.reference, w.ordered_by, w.review_us)
        for w in service.watches.all()
        if w.cell in cells or w.cell not in service.wall.cells
    ]
    if unrouted := [cell for cell in service.roster.unrouted if cell in cells]:
        found.append(Item("no_route", "", "No pager is called for an arrest", named(unrouted, 30)))
    return found


def _alarms(service: AlertService, cells: Collection[str]) -> Iterator[Item]:
    for case in service.lifecycle.cases():
        known = [cell for cell in case.all_cells if cell in service.wall.cells]
        if known and not any(cell in cells for cell in known):
            continue
        alarm, shelf = case.alarm, service.lifecycle.shelves.over(case.alarm)
        kind = alarm.kind.replace("_", " ").capitalize()
        if shelf and shelf.sort == "shelved":
            detail = f"{shelf.reason}. {alarm.detail}"
            yield Item("shelf", alarm.cell, f"Shelved: {kind.lower()}", detail, shelf.actor, shelf.until_us)
        elif alarm.life or (
            alarm.active and not shelf and alarm.kind not in ("round_overdue", "not_monitored")
        ):
            detail = (
                alarm.detail if alarm.active else "The condition is over, and someone must still go and check"
            )
            yield Item("alarm", alarm.cell, kind, detail, case.acknowledged_by)


def _cover(service: AlertService, cell: str) -> Iterator[Item]:
    counter, unseen = service.wall.counter(cell), service.orders.unseen.get(cell)
    if unseen:
        yield Item(
            "blind", cell, "Only staff can see the breathing", unseen.reason, unseen.actor, unseen.until_us
        )
    elif counter is None or counter.level == "not_monitored":
        causes = [
            f"{sensor.id}: {sensor.detail}"
            for sensor in (counter.sensors if counter else ())
            if sensor.detail
        ]
        yield Item("blind", cell, "Not monitored", "; ".join(causes) or None)
    elif counter.since_breath_s is None and counter.vacant_until_us is None:
        yield Item("blind", cell, "Breathing not watched", "No sensor here can time a pause")
    if shelf := service.lifecycle.shelves.out_of_service(cell):
        yield Item("shelf", cell, "Out of service", shelf.reason, shelf.actor, shelf.until_us)


def _orders(service: AlertService, cell: str) -> Iterator[Item]:
    counter, orders = service.wall.counter(cell), service.orders
    if asked := orders.pending.get(cell):
        yield Item("vacancy", cell, "Vacancy pending", asked.reason, asked.actor, asked.until_us)
    elif counter and counter.vacant_until_us:
        why = orders.vacancies.get(cell)
        told = (why.reason, why.actor) if why else (None, None)
        yield Item("vacancy", cell, "Vacant", *told, counter.vacant_until_us)
    change = orders.profile_changes.get(cell)
    if change and service.clock.now_us() - change.since_us < _CHANGED_S * SECOND_US:
        yield Item("profile", cell, f"Profile now {orders.profile_of(cell)}", change.reason, change.actor)
