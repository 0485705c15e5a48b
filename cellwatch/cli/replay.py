import time
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.connection import connect
from cellwatch.cli import options
from cellwatch.site import EXTERNAL, Site, load, sensor_of
from ingest.adapter import SensorConfig
from ingest.files.recording import to_frames
from ingest.framer import Framer
from schemas.errors import InputError
from schemas.records import SECOND_US, iso_time, now_us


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
    """Play a recording into a running site, as a sensor of kind "external". Its alarms are delivered."""
    site = load(site_file)
    cell, config = _target(site, site_file, into)
    sensor, reading = sensor_of(config), options.read_options(rate_hz, columns, time_unit, tag)
    outbox, start_us = connect(site).outbox, now_us()
    print(f"replaying {file} as {cell}/{config.id} from {iso_time(start_us)}", flush=True)
    for frame in to_frames(
        sensor.read(file, reading), Framer(cell, config.id, sensor.name), start_us, frame_s=1
    ):
        due_us = start_us + (frame.time_us + SECOND_US - start_us) / speed
        time.sleep(max(0, due_us - now_us()) / SECOND_US)
        outbox.send(frame)
    if not outbox.flush(15):
        raise BusUnavailable("the broker did not take every frame")


def _target(site: Site, site_file: Path, into: str | None) -> tuple[str, SensorConfig]:
    """Never a real sensor: recorded breathing would hide a real arrest."""
    external = [
        (cell.id, config) for cell in site.cells for config in cell.sensors if config.kind == EXTERNAL
    ]
    matches = [(cell, config) for cell, config in external if into in (None, cell, f"{cell}/{config.id}")]
    if not external:
        raise InputError(
            f'{site_file}: nothing to replay into. Add a sensor with kind = "external" and sensor = "doppler"'
        )
    if len(matches) != 1:
        names = ", ".join(f"{cell}/{config.id}" for cell, config in external)
        raise InputError(f"{site_file}: --into must name one of the external sensors: {names}")
    return matches[0]
