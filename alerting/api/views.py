"""The service as the API shows it, to requests and on the event stream alike."""

from dataclasses import dataclass
from typing import Literal

from alerting.alarms.case import LONGEST_QUIET_S, ROUND_OVERDUE, Case, CaseState, Outcome
from alerting.alarms.lifecycle import RANK
from alerting.alarms.shelves import can_be_shelved
from alerting.alarms.watches import Watch
from alerting.commissioning.mode import Standing
from alerting.service import AlertService
from schemas.records import SECOND_US, Activity, Level, Priority, SensorStatus
from schemas.version import VERSION


@dataclass(frozen=True)
class AlarmView:
    id: str
    cell: str
    cells: list[str]
    units: list[str | None]
    sensor: str | None
    kind: str
    life: bool
    priority: Priority
    detail: str
    state: CaseState
    active: bool
    raised_us: int
    tier: int
    neglected: bool
    sounding: bool
    acknowledged_by: str | None
    outcome: Outcome | None
    due_us: int | None
    quiet_until_us: int | None
    can_be_shelved: bool
    can_call_medical: bool
    medical_us: int | None
    notice: bool
    """It tells of a change that lessens cover, and closes when acknowledged."""
    set_aside_until_us: int | None
    set_aside_reason: str | None


@dataclass(frozen=True)
class Tile:
    """Unlike a counter's, this level stays `alarm` until the check is logged."""

    id: str
    unit: str | None
    level: Level
    state: Activity
    alarms: list[str]
    latched: bool
    profile: str | None
    breathing_bpm: int | None
    heart_bpm: int | None
    pause_s: int | None
    """Seconds since the last breath, once that is a warning."""
    pauses_timed: bool
    """False if no sensor of the cell can see breathing stop, as with a camera alone."""
    vacant_until_us: int | None
    out_of_service_until_us: int | None
    vacancy_pending: bool
    """A vacancy was asked for, and the sensors do not yet agree. The cell is watched, and on the round."""
    unseen_until_us: int | None
    watch: str | None
    """The level of the closest watch on someone here."""
    checked_us: int | None
    check: Literal["due", "overdue"] | None
    test_until_us: int | None
    """Set in test mode. The cell is then not monitored, whatever its counter says."""
    commissioning: Standing


@dataclass(frozen=True)
class CellView:
    tile: Tile
    since_breath_s: float | None
    warning_s: float | None
    alarm_s: float | None
    sensors: list[SensorStatus]
    out_of_service_reason: str | None
    checked_us: int | None
    checked_by: str | None
    watches: list[Watch]


@dataclass(frozen=True)
class Status:
    site: str
    version: str
    time_us: int
    cells: int
    reporting: int
    consoles: int
    journal_trouble: str | None
    has_archive: bool
    label_to_close: bool
    rounds_due: dict[str, int]
    """By unit; "" for cells that have none."""


def alarm_view(service: AlertService, case: Case) -> AlarmView:
    alarm, wait_s = case.alarm, None if case.closed else service.lifecycle.wait_s(case)
    shelf = service.lifecycle.shelves.over(alarm)
    quiet = 0 < case.quiet_until_us - service.clock.now_us() <= LONGEST_QUIET_S * SECOND_US
    return AlarmView(
        id=case.id,
        cell=alarm.cell,
        cells=case.cells,
        units=sorted(service.announcer.units_of(case.all_cells), key=str),
        sensor=alarm.sensor,
        kind=alarm.kind,
        life=alarm.life,
        priority=alarm.priority,
        detail=alarm.detail,
        state=case.state,
        active=alarm.active,
        raised_us=case.raised_us,
        tier=case.tier,
        neglected=case.neglected,
        sounding=case.needs_answer and not quiet,
        acknowledged_by=case.acknowledged_by,
        outcome=case.outcome,
        due_us=None if wait_s is None else case.waiting_us + round(wait_s * SECOND_US),
        quiet_until_us=case.quiet_until_us if quiet else None,
        can_call_medical=bool(service.medical.routes(case)),
        medical_us=case.medical_us,
        notice=case.is_notice,
        can_be_shelved=can_be_shelved(alarm),
        set_aside_until_us=shelf.until_us if shelf else None,
        set_aside_reason=shelf.reason if shelf else None,
    )


def alarm_views(service: AlertService) -> list[AlarmView]:
    """The most urgent first. Acknowledging does not move one, so a second tap cannot land on another."""

    def urgency(case: Case) -> tuple[int, ...]:
        alarm = case.alarm
        over = bool(case.suppressed) or not alarm.active
        return (
            not alarm.life,
            over,
            case.is_notice,
            -RANK[alarm.priority],
            alarm.kind == ROUND_OVERDUE,
            not case.cells,
        )

    return [alarm_view(service, case) for case in sorted(service.lifecycle.cases(), key=urgency)]


def tiles(service: AlertService, names: list[str] | None = None) -> list[Tile]:
    latched: dict[str, list[str]] = {}
    for case in service.lifecycle.cases():
        if case.alarm.life:
            latched.setdefault(case.alarm.cell, []).append(case.alarm.kind)
    return [_tile(service, name, latched.get(name, [])) for name in names or service.wall.units]


def _tile(service: AlertService, name: str, latched: list[str]) -> Tile:
    counter, shelf = service.wall.counter(name), service.lifecycle.shelves.out_of_service(name)
    visit, test_until_us = service.rounds.visit(name), service.commissioning.until_us(name)
    due = visit.due_us is not None and visit.due_us <= service.clock.now_us()
    # Readings are given only while a sensor vouches for them.
    read = counter if counter and counter.level not in ("not_monitored", "vacant") else None
    pause_s = read.since_breath_s if read and (read.since_breath_s or 0) >= read.warning_s else None
    return Tile(
        id=name,
        unit=service.wall.units[name],
        level="alarm" if latched else counter.level if counter and not test_until_us else "not_monitored",
        state=read.state if read else "unknown",
        alarms=list(dict.fromkeys(latched + (counter.alarms if counter else []))),
        latched=bool(latched),
        profile=counter.profile if counter else None,
        breathing_bpm=_whole(read.breathing_bpm) if read else None,
        heart_bpm=_whole(read.heart_bpm) if read else None,
        pause_s=_whole(pause_s),
        pauses_timed=bool(read and (read.since_breath_s is not None or read.state == "empty")),
        vacant_until_us=counter.vacant_until_us if counter else None,
        out_of_service_until_us=shelf.until_us if shelf else None,
        watch=watches[0].level if (watches := service.watches.on(name)) else None,
        checked_us=visit.checked_us,
        check="overdue" if service.rounds.is_overdue(name) else "due" if due else None,
        test_until_us=test_until_us,
        commissioning=service.commissioning.standing(name),
        vacancy_pending=name in service.orders.pending,
        unseen_until_us=unseen.until_us if (unseen := service.orders.unseen.get(name)) else None,
    )


def _whole(number: float | None) -> int | None:
    return None if number is None else round(number)


def cell_view(service: AlertService, name: str) -> CellView:
    service.wall.find(name)
    counter, visit = service.wall.counter(name), service.rounds.visit(name)
    shelf = service.lifecycle.shelves.out_of_service(name)
    return CellView(
        tile=tiles(service, [name])[0],
        since_breath_s=counter.since_breath_s
        if counter and counter.level not in ("not_monitored", "vacant")
        else None,
        warning_s=counter.warning_s if counter else None,
        alarm_s=counter.alarm_s if counter else None,
        sensors=counter.sensors if counter else [],
        out_of_service_reason=shelf.reason if shelf else None,
        checked_us=visit.checked_us,
        checked_by=visit.checked_by,
        watches=service.watches.on(name),
    )


def status(service: AlertService) -> Status:
    now_us, due = service.clock.now_us(), dict[str, int]()
    for cell, unit in service.wall.units.items():
        due_us = service.rounds.visit(cell).due_us
        if due_us is not None and due_us <= now_us:
            due[unit or ""] = due.get(unit or "", 0) + 1
    return Status(
        site=service.config.site,
        version=VERSION,
        time_us=now_us,
        cells=len(service.wall.cells),
        reporting=service.wall.reporting(),
        consoles=service.consoles.count(),
        journal_trouble=service.journal.trouble(),
        has_archive=service.config.archive is not None,
        label_to_close=service.config.alarms.label_to_close,
        rounds_due=due,
    )
