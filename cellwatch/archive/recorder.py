"""Takes records from the bus, and puts them on the disk. The caller commits only after `flush` has returned."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from alerting.reports.archive import Pin
from cellwatch.archive.container import Kept, Segment, Settings, alarm_id, make_folder
from cellwatch.archive.rerun import RUN_UP_US
from cellwatch.archive.setup import CellSetup
from cellwatch.archive.store import HOUR_US, Store, part_of
from schemas.records import SECOND_US, Alarm, Alert, DeadLetter, Record

BEFORE_US, AFTER_US = 600 * SECOND_US, 300 * SECOND_US
_AHEAD_US = 24 * HOUR_US  # a later time is a wrong clock's, and retention would never reach it
_IDLE_US = 120 * SECOND_US

_Place = tuple[int, str, str]
"""Hour, cell and part."""


class _File(NamedTuple):
    segment: Segment
    first_us: int
    written_us: int


class Recorder:
    def __init__(self, store: Store, keep_us: int) -> None:
        self._store, self._keep_us = store, keep_us
        self._setups: dict[str, list[tuple[int, CellSetup]]] = {}
        self._waiting: dict[_Place, list[Kept]] = defaultdict(list)
        self._pins: dict[str, Pin] = {}
        self._open: dict[_Place, _File] = {}

    def set_cells(self, setups: Mapping[str, CellSetup], now_us: int) -> None:
        for cell, setup in setups.items():
            history = self._setups.setdefault(cell, [(0, setup)])
            if history[-1][1] != setup:
                history.append((now_us, setup))
                self._hold(self._settings(cell, now_us))

    def add(self, records: Iterable[Record], now_us: int) -> None:
        for record in records:
            if isinstance(record, DeadLetter) or record.cell not in self._setups:
                continue
            if not -self._keep_us < record.time_us - now_us < _AHEAD_US:
                continue
            self._hold(record)
            # Alerting raises some that no worker did: again after a check, or from the counters.
            if (
                (isinstance(record, Alarm) or (isinstance(record, Alert) and record.type == "alarm.raised"))
                and record.life
                and _AHEAD_US < record.raised_us < now_us + _AHEAD_US
            ):
                pin = self._pin(record)
                self._pins.setdefault(pin.alarm, pin)

    def flush(self, now_us: int, on_progress: Callable[[], None] = lambda: None) -> None:
        """Raises OSError; what was not written is then kept for the next call."""
        while self._pins:
            self._store.pin(pin := next(iter(self._pins.values())))
            del self._pins[pin.alarm]
        for place, records in list(self._waiting.items()):
            hour, cell, part = place
            first_us = min(record.time_us for record in records)
            file = self._open.pop(place, None)
            if file is None or first_us < file.first_us:  # each file can be understood alone
                records = [self._settings(cell, first_us), *records]
            file = file or _File(
                self._store.segment(self._store.hour_folder(hour), hour, cell, part), first_us, 0
            )
            file.segment.append(records)
            self._open[place] = _File(file.segment, min(first_us, file.first_us), now_us)
            del self._waiting[place]
            on_progress()
        self._open = {
            place: kept for place, kept in self._open.items() if abs(now_us - kept.written_us) < _IDLE_US
        }
        make_folder(self._store.folder)
        (self._store.folder / Store.WRITTEN).touch()

    def _hold(self, record: Kept) -> None:
        self._waiting[record.time_us // HOUR_US, record.cell, part_of(type(record))].append(record)

    def _setup(self, cell: str, time_us: int) -> CellSetup:
        return next(setup for since_us, setup in reversed(self._setups[cell]) if since_us <= time_us)

    def _settings(self, cell: str, time_us: int) -> Settings:
        return Settings(cell=cell, time_us=time_us, setup=self._setup(cell, time_us).model_dump_json())

    def _pin(self, alarm: Alarm | Alert) -> Pin:
        """An absence is raised long after its cause, and cannot be found again without the leaving."""
        sensors = self._setup(alarm.cell, alarm.raised_us).sensors.values()
        allowed_s = max(sensor.options.get("out_of_bed_s", 0) for sensor in sensors)
        before_us = BEFORE_US + (round(allowed_s * SECOND_US) if alarm.kind == "out_of_bed" else 0)
        at_us, from_us = alarm.raised_us, alarm.raised_us - before_us
        return Pin(
            alarm_id(alarm), alarm.cell, alarm.kind, at_us, from_us, at_us + AFTER_US, from_us - RUN_UP_US
        )
