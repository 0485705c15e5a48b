import time
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.archive.box import BlackBox, is_box, unpack
from cellwatch.archive.rerun import inputs
from cellwatch.archive.setup import SensorSetup
from cellwatch.bus.admin import BusUnavailable
from cellwatch.cli import options
from cellwatch.cli.progress import progress
from cellwatch.site.connection import connect
from cellwatch.site.model import EXTERNAL, Cell, Site, load, plan_of, sensor_of
from ingest.adapter import SensorConfig
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from schemas.errors import InputError
from schemas.records import SECOND_US, Counter, Frame, iso_time, now_us

Timed = Iterable[tuple[int, Frame]]
"""Frames, each with the time at which it is complete. Both times count from 0."""


def replay(
    file: options.Recording,
    site_file: options.SiteFile = Path("site.toml"),
    into: Annotated[
        str | None, typer.Option(metavar="CELL[/SENSOR]", help="Which external sensor, if several.")
    ] = None,
    speed: Annotated[float, typer.Option(min=1, help="Times real time.")] = 1,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Play a recording or a black box into a running site's "external" sensors. Its alarms are delivered."""
    site, reading = load(site_file), options.read_options(rate_hz, columns, time_unit, tag)
    if is_box(file):
        cell, configs = _targets(site, site_file, into, one=False)
        frames = _of_box(unpack(file), cell, configs, reading)
    else:
        cell, configs = _targets(site, site_file, into, one=True)
        sensor = sensor_of(configs[0])
        cut = to_frames(sensor.read(file, reading), Framer(cell.id, configs[0].id, sensor.name), 0, frame_s=1)
        frames = ((frame.time_us + SECOND_US, frame) for frame in cut)
    outbox, start_us = connect(site).outbox, now_us()
    print(
        f"replaying {file} as {cell.id}/{','.join(c.id for c in configs)} from {iso_time(start_us)}",
        flush=True,
    )
    with progress(f"Replaying {file.name}") as tell:
        for complete_us, frame in frames:
            time.sleep(max(0, start_us + complete_us / speed - now_us()) / SECOND_US)
            outbox.send(replace(frame, time_us=start_us + frame.time_us))
            tell(complete_us / SECOND_US)
    if not outbox.flush(15):
        raise BusUnavailable("the broker did not take every frame")


def _targets(site: Site, site_file: Path, into: str | None, one: bool) -> tuple[Cell, list[SensorConfig]]:
    """Never a real sensor: recorded breathing would hide a real arrest."""
    external = [(cell, config) for cell in site.cells for config in cell.sensors if config.kind == EXTERNAL]
    matches = [
        (cell, config) for cell, config in external if into in (None, cell.id, f"{cell.id}/{config.id}")
    ]
    if not external:
        raise InputError(
            f'{site_file}: nothing to replay into. Add a sensor with kind = "external" and sensor = "doppler"'
        )
    if len(matches if one else {cell.id for cell, _ in matches}) != 1:
        names = ", ".join(f"{cell.id}/{config.id}" for cell, config in external)
        raise InputError(f"{site_file}: --into must name one of the external sensors: {names}")
    return matches[0][0], [config for _, config in matches]


def _of_box(box: BlackBox, cell: Cell, configs: list[SensorConfig], reading: ReadOptions) -> Timed:
    """The site's own settings apply; a replay gives no orders. Where the box's differ, it says so."""
    setup, free, places = box.setup(), list(configs), dict[str, str]()
    if setup is None:
        raise InputError("the black box holds no samples")
    for name, own in sorted(setup.sensors.items(), key=lambda item: item[0] not in [c.id for c in configs]):
        fitting = sorted((c for c in free if sensor_of(c).name == own.kind), key=lambda c: c.id != name)
        if not fitting:
            raise InputError(
                f"the black box has the sensor {name!r}, and {cell.id} has no place for it."
                f' Add one with kind = "external" and sensor = "{own.kind}"'
            )
        free.remove(config := fitting[0])
        places[name] = config.id
        for difference in own.differences(SensorSetup.of(plan_of(config))):
            reading.note(f"{name} was recorded with {difference} in {cell.id}/{config.id}")
    profiles = [r.profile for r in box.records if isinstance(r, Counter) and r.time_us <= box.pin.raised_us]
    if (profile := (profiles or [setup.profile])[-1]) != cell.profile:
        reading.note(f"the alarm was raised under the profile {profile}, but {cell.id} has {cell.profile}")
    return _moved(box, cell.id, places)


def _moved(box: BlackBox, cell: str, places: dict[str, str]) -> Iterator[tuple[int, Frame]]:
    run, start_us = uuid.uuid4().hex[:8], box.first_us  # a worker ignores a stream that it has seen before
    for complete_us, frame in inputs(box.records):
        if isinstance(frame, Frame) and frame.sensor in places:
            own = replace(frame, cell=cell, sensor=places[frame.sensor], stream=f"{run}-{frame.stream}")
            yield complete_us - start_us, replace(own, time_us=frame.time_us - start_us)
