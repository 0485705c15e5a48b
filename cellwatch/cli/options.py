"""Options that several commands take, and the times that people type in them."""

import re
import sys
from collections.abc import Collection
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.sensors import NAMES
from cellwatch.site.errors import suggest
from ingest.files.recording import ReadOptions
from ingest.files.timebase import UNITS_S
from schemas.errors import InputError

ELAPSED = r"\d+(?::[0-5]\d){0,2}(?:\.\d+)?"
_YEARS = range(1971, 3000)  # in any zone, these are times that a record can have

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


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def elapsed_s(text: str) -> float:
    """Seconds, M:SS or H:MM:SS. Raises ValueError."""
    if not re.fullmatch(ELAPSED, text):
        raise ValueError(text)
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def moment(text: str) -> datetime:
    """An ISO date or time; local unless it has a zone. Raises ValueError."""
    if (given := datetime.fromisoformat(text)).year not in _YEARS:
        raise ValueError(text)
    return given


def read_options(
    rate_hz: float | None, columns: str | None, time_unit: str | None, tag: str | None
) -> ReadOptions:
    return ReadOptions(
        rate_hz=rate_hz,
        columns=[name.strip() for name in columns.split(",")] if columns else (),
        time_unit=time_unit and choice("--time-unit", time_unit, UNITS_S),
        tag=tag,
        note=note,
    )
