import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from alerting.journal.reader import entries
from alerting.office import open_office
from cellwatch import sensors
from cellwatch.archive import what_if as comparison
from cellwatch.archive.box import is_box, unpack
from cellwatch.archive.container import Kept, Settings
from cellwatch.archive.rerun import RUN_UP_US
from cellwatch.archive.setup import CellSetup, Change
from cellwatch.archive.store import HOUR_US
from cellwatch.cli import options
from cellwatch.progress import progress
from cellwatch.site import load
from cellwatch.summary import clock
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from processors.agents.stages import CellPlan, SensorPlan
from schemas import records
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Frame, iso_time

_NEEDED = (Settings, Frame, records.State, records.Command, records.Alarm, records.Counter, records.Alert)
_FIRST_DATE_US = 10**15  # before it, a time counts from the start of a recording


@dataclass(frozen=True)
class _Source:
    records: Callable[[], Iterable[Kept]]
    outcomes: dict[str, str]
    from_us: int = 0
    recorded: bool = True


def what_if(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Black boxes or recordings; by default the site's archive.")
    ] = None,
    profile: Annotated[
        str | None, typer.Option(metavar="|".join(PROFILES), help="The profile to try.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="The method to try.")] = None,
    model: Annotated[Path | None, typer.Option(help="The model to try.")] = None,
    calibration: Annotated[Path | None, typer.Option(help="The calibration to try.")] = None,
    sensor_name: Annotated[
        str | None, typer.Option("--sensor", help="The kind of sensor that these are for, or a recording's.")
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
    cells: Annotated[list[str] | None, typer.Option("--cell", help="Only this cell; repeatable.")] = None,
    start: Annotated[
        str | None,
        typer.Option("--from", metavar="TIME", help="As 2030-01-31T21:00. [default: a day before --to]"),
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="TIME", help="[default: now]")] = None,
    form: Annotated[str, typer.Option("--format", metavar="text|jsonl")] = "text",
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Show which past life alarms another profile, method, model or calibration would add or remove."""
    if not (profile or method or model or calibration):
        raise InputError("nothing to try. Give --profile, --method, --model or --calibration")
    if files and (cells or start or end):
        raise InputError("--cell, --from and --to are for the site's archive; a file is run whole")
    options.choice("--format", form, ("text", "jsonl"))
    kind, reading = (
        sensor_name and sensors.get(sensor_name).name,
        options.read_options(rate_hz, columns, time_unit, tag),
    )
    change = Change(
        profile and options.choice("--profile", profile, PROFILES), method, model, calibration, kind
    )
    sources = (
        (_of_file(file, change, reading) for file in files)
        if files
        else _of_site(site_file, cells, _period(start, end), change, reading)
    )
    tally, seconds = Counter[str](), 0.0
    with progress("Running the past again") as tell:

        def counted(source: _Source) -> Iterator[Kept]:
            nonlocal seconds
            for record in source.records():
                if isinstance(record, Frame):
                    seconds += max(1, int.from_bytes(record.offsets_us[-4:], "little") / SECOND_US)
                    tell(seconds)
                yield record

        for source in sources:
            once = partial(counted, source)
            for found in comparison.what_if(
                once, change, reading.note, source.outcomes, source.recorded, source.from_us
            ):
                tally[found.effect] += 1
                tally["real"] += found.effect == "removed" and found.outcome == "real"
                print(json.dumps(asdict(found)) if form == "jsonl" else _line(found), flush=True)
    if not seconds:
        raise InputError("there are no samples to run again. Check --cell, --from and --to")
    if form == "text":
        print(_total(tally))


def _period(start: str | None, end: str | None) -> tuple[int, int]:
    def moment_us(option: str, text: str) -> int:
        try:
            if 1971 <= (moment := datetime.fromisoformat(text)).year < 3000:
                return round(moment.timestamp() * SECOND_US)
        except ValueError:
            pass
        raise InputError(f"{option} cannot be {text!r}. Write 2030-01-31T21:00, or a date")

    to_us = moment_us("--to", end) if end else records.now_us()
    from_us = moment_us("--from", start) if start else to_us - 24 * HOUR_US
    if from_us >= to_us:
        raise InputError("--from must come before --to")
    return from_us, to_us


def _of_site(
    site_file: Path, cells: list[str] | None, period: tuple[int, int], change: Change, reading: ReadOptions
) -> Iterator[_Source]:
    site = load(site_file)
    store, setups = site.archive_desk().store(), site.setups()
    chosen = [options.choice("--cell", cell, setups) for cell in cells or setups]
    change.check(setups[cell] for cell in chosen)
    hours = store.hours() or [0]
    from_us, to_us = max(period[0], hours[0] * HOUR_US), min(period[1], (hours[-1] + 1) * HOUR_US)
    with open_office(site.alerting()) as office:
        for cell in chosen:
            office.record("archive.read", cell=cell, what="what_if", from_us=period[0], to_us=period[1])
        closed = (
            entries(office.journal.path, types=["alarm.closed"], from_us=from_us)
            if office.journal.path.exists()
            else ()
        )
        outcomes = {entry.alarm or "": entry.data["outcome"] for entry in closed if entry.data.get("outcome")}
    for cell in chosen:
        yield _Source(
            partial(store.read, cell, from_us - RUN_UP_US, to_us, reading.note, _NEEDED), outcomes, from_us
        )


def _of_file(file: Path, change: Change, reading: ReadOptions) -> _Source:
    if is_box(file):
        box = unpack(file)
        change.check(filter(None, [box.setup()]))
        closed = (entry for entry in box.journal if entry["type"] == "alarm.closed")
        return _Source(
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

    return _Source(played, {}, recorded=False)


def _line(found: comparison.Difference) -> str:
    dated = found.raised_us >= _FIRST_DATE_US
    remarks = [
        found.later_s and f"{abs(found.later_s):g} s {'later' if found.later_s > 0 else 'earlier'}",
        found.outcome and f"the check found: {found.outcome}",
        found.effect == "unexplained"
        and ("missed" if found.alarm else "raised") + " by a run without the change too",
    ]
    time = iso_time(found.raised_us) if dated else clock(found.raised_us // SECOND_US)
    return (
        f"{found.effect:12}{found.cell}  {time}  {found.kind}  {'; '.join(r for r in remarks if r)}".rstrip()
    )


def _total(tally: Counter[str]) -> str:
    counts = ", ".join(f"{tally[effect]} {effect}" for effect in ("kept", "added", "removed"))
    unexplained = f", {tally['unexplained']} unexplained" if tally["unexplained"] else ""
    warning = (
        f"\nThis change would have MISSED {tally['real']} that staff found to be real."
        if tally["real"]
        else ""
    )
    return f"Life alarms: {counts}{unexplained}.{warning}"
