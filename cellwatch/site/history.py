"""The past that a what-if run takes: a site's archive, a black box or a recording."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from alerting.access.local_admin import open_admin
from alerting.journal.reader import entries
from cellwatch import sensors
from cellwatch.archive.box import is_box, unpack
from cellwatch.archive.container import Kept, Settings
from cellwatch.archive.rerun import RUN_UP_US
from cellwatch.archive.setup import CellSetup, Change
from cellwatch.archive.store import HOUR_US
from cellwatch.site.model import Site
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from processors.agents.stages import CellPlan, SensorPlan
from schemas import records
from schemas.errors import InputError
from schemas.records import Frame

_NEEDED = (Settings, Frame, records.State, records.Command, records.Alarm, records.Counter, records.Alert)


@dataclass(frozen=True)
class Source:
    records: Callable[[], Iterable[Kept]]
    outcomes: dict[str, str]
    from_us: int = 0
    recorded: bool = True


def of_site(
    site: Site, chosen: Sequence[str], period: tuple[int, int], change: Change, reading: ReadOptions
) -> Iterator[Source]:
    store, setups = site.archive_reader().store(), site.setups()
    change.check(setups[cell] for cell in chosen)
    hours = store.hours() or [0]
    from_us, to_us = max(period[0], hours[0] * HOUR_US), min(period[1], (hours[-1] + 1) * HOUR_US)
    with open_admin(site.alerting()) as admin:
        for cell in chosen:
            admin.record("archive.read", cell=cell, what="what_if", from_us=period[0], to_us=period[1])
        closed = (
            entries(admin.journal.path, types=["alarm.closed"], from_us=from_us)
            if admin.journal.path.exists()
            else ()
        )
        outcomes = {entry.alarm or "": entry.data["outcome"] for entry in closed if entry.data.get("outcome")}
    for cell in chosen:
        yield Source(
            partial(store.read, cell, from_us - RUN_UP_US, to_us, reading.note, _NEEDED), outcomes, from_us
        )


def of_file(file: Path, change: Change, reading: ReadOptions) -> Source:
    if is_box(file):
        box = unpack(file)
        change.check(filter(None, [box.setup()]))
        closed = (entry for entry in box.journal if entry["type"] == "alarm.closed")
        return Source(
            lambda: box.records,
            {e["alarm"]: e["data"]["outcome"] for e in closed if e["data"].get("outcome")},
        )
    if not change.sensor:
        raise InputError(f"{file}: is no black box. A recording needs --sensor {'|'.join(sensors.NAMES)}")
    sensor = sensors.get(change.sensor)
    plan = CellPlan("standard", {"file": SensorPlan(sensor.name, "default", sensor.method("default"), {})})
    change.check([setup := CellSetup.of("", None, plan)])

    def played() -> Iterator[Kept]:
        yield Settings(cell=file.name, time_us=0, setup=setup.model_dump_json())
        yield from to_frames(sensor.read(file, reading), Framer(file.name, "file", sensor.name), 0, frame_s=1)

    return Source(played, {}, recorded=False)
