"""Options that several commands take."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.sensors import NAMES
from cellwatch.site_errors import suggest
from ingest.files.recording import ReadOptions
from ingest.files.timebase import UNITS_S
from schemas.errors import InputError

SensorName = Annotated[str, typer.Option("--sensor", metavar="|".join(NAMES), help="The kind of sensor.")]
SiteFile = Annotated[Path, typer.Option("--site", help="The site file.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
Recording = Annotated[Path, typer.Argument(metavar="FILE", help="The recording.")]
RateHz = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="Samples a second; any time column is ignored.")
]
Columns = Annotated[
    str | None, typer.Option(metavar="A,B", help="Which columns to read; without a header, their names.")
]
TimeUnit = Annotated[str | None, typer.Option(metavar="|".join(UNITS_S), help="The unit of the time column.")]
Tag = Annotated[str | None, typer.Option(metavar="EPC", help="Which RFID tag to read.")]


def choice(option: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise InputError(f"{option} cannot be {value!r}. {suggest(value, list(choices))}")
    return value


def read_options(
    rate_hz: float | None, columns: str | None, time_unit: str | None, tag: str | None
) -> ReadOptions:
    return ReadOptions(
        rate_hz=rate_hz,
        columns=[name.strip() for name in columns.split(",")] if columns else (),
        time_unit=time_unit and choice("--time-unit", time_unit, UNITS_S),
        tag=tag,
        note=lambda text: print(f"note: {text}", file=sys.stderr),
    )
