import json
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from pathlib import Path
from typing import Annotated

import typer

from alerting.night import as_html, as_text, night_report
from alerting.night.log import FILE_NAME, LONGEST_SPAN_US
from alerting.night.minute import EVENING, MINUTE_US, NIGHT, Minute
from alerting.night.summary import Report, summarise
from cellwatch import sensors
from cellwatch.analysis import offline
from cellwatch.analysis.nursing_log import read_checks
from cellwatch.analysis.output import check_place, save
from cellwatch.cli import options
from cellwatch.site.model import load, sensor_of
from ingest.files.recording import ReadOptions
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.records import SECOND_US

_FORMATS = ("text", "json", "html")


def night(
    subject: Annotated[
        str, typer.Argument(metavar="CELL|FILE", help="A cell's id; with --sensor, a recording.")
    ],
    site_file: options.SiteFile = Path("site.toml"),
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="As 2030-01-31T21:00 or 21:00; of a recording, when it began. [default: 21:00]",
        ),
    ] = None,
    end: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="[default: ten hours later, or now]")
    ] = None,
    output: Annotated[
        str | None,
        typer.Option("--format", metavar="|".join(_FORMATS), help="[default: as --out ends, else text]"),
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write the report here.")] = None,
    sensor_name: Annotated[
        str | None, typer.Option("--sensor", help="The recording's kind of sensor.")
    ] = None,
    method: Annotated[str, typer.Option(help="For a recording.")] = "default",
    profile: Annotated[str, typer.Option(metavar="|".join(PROFILES), help="For a recording.")] = "standard",
    nursing_log: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Staff visits, to show and to leave out of restlessness."),
    ] = None,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Report a night: time in bed, exits, restlessness, the longest still stretch and the breathing trend."""
    by_ending = {".html": "html", ".htm": "html", ".json": "json"}.get(
        out.suffix.lower() if out else "", "text"
    )
    output = options.choice("--format", output or by_ending, _FORMATS)
    if out:
        check_place("--out", out, Path(subject), nursing_log or Path(subject))
    if sensor_name is None:
        report, zone = _of_cell(site_file, subject, start, end, nursing_log), None
    elif end:
        raise InputError("--to is for a cell; a recording is reported whole")
    elif nursing_log and not start:
        raise InputError(
            "to set a nursing log against a recording, say when that began: --from 2030-01-31T21:00"
        )
    else:
        reading = options.read_options(rate_hz, columns, time_unit, tag)
        options.choice("--profile", profile, PROFILES)
        start_us = round(span(start, None, datetime.now())[0]) * SECOND_US if start else 0
        report = _of_recording(Path(subject), sensor_name, method, profile, reading, start_us, nursing_log)
        zone = None if start else UTC
    text = (
        json.dumps(report) if output == "json" else (as_html if output == "html" else as_text)(report, zone)
    )
    if out is None:
        print(text)
        return
    save("--out", out, [text.rstrip().encode(), b"\n"])


def _of_cell(
    site_file: Path, cell_id: str, start: str | None, end: str | None, nursing_log: Path | None
) -> Report:
    if Path(cell_id).is_file():
        raise InputError(f"{cell_id}: for a recording, give its kind of sensor with --sensor")
    site = load(site_file)
    cells = {cell.id: cell for cell in site.cells}
    cell = cells[options.choice("CELL", cell_id, cells)]
    if not (site.site.data_dir / FILE_NAME).exists():
        raise InputError(
            f"{site.site.data_dir / FILE_NAME}: no night log. The site's alerting role writes it"
        )
    start_us, end_us = (round(time_s * SECOND_US) for time_s in span(start, end, datetime.now()))
    checks = read_checks(nursing_log, cell.id, start_us, end_us, options.note) if nursing_log else ()
    sees_bed = any(sensor_of(config).sees_bed for config in cell.sensors)
    return night_report(site.site.data_dir, cell.id, start_us, end_us, sees_bed, checks)


def span(start: str | None, end: str | None, now: datetime) -> tuple[float, float]:
    """In seconds since 1970. A time without a date is the last before the end, or before `now`, which is local."""

    def moment(option: str, text: str, before: datetime) -> datetime:
        try:
            if text.partition(":")[0].isdecimal() and ":" in text:
                clock = datetime.combine(before.date(), time.fromisoformat(text.zfill(5)))
                clock = clock.astimezone().replace(tzinfo=None)
                return clock if clock < before else clock - timedelta(days=1)
            given = options.moment(text if len(text) > 10 else f"{text}T{EVENING}")
            return given.astimezone().replace(tzinfo=None) if given.tzinfo else given
        except ValueError:
            raise InputError(
                f"{option} cannot be {text!r}. Write 2030-01-31T21:00, a date, or 21:00"
            ) from None

    if start and end and len(start) > 8 >= len(end):  # the night of a date, up to a time of day
        first = moment("--from", start, now)
        return first.timestamp(), moment("--to", end, first + timedelta(days=1)).timestamp()
    last = moment("--to", end, now) if end else None
    first = moment("--from", start or f"{EVENING}", last or now)
    return first.timestamp(), (last or min(first + NIGHT, now)).timestamp()


def _of_recording(
    file: Path,
    sensor_name: str,
    method: str,
    profile: str,
    reading: ReadOptions,
    start_us: int,
    nursing_log: Path | None,
) -> Report:
    sensor, minutes = sensors.get(sensor_name), dict[int, Minute]()
    for row in offline.analyze(sensor.read(file, reading), sensor.method(method), profile):
        time_us = start_us + (row.t - 1) * SECOND_US
        if time_us - start_us >= LONGEST_SPAN_US:
            raise InputError(f"{file}: longer than the 7 days that a report can span. Split it")
        if row.output and row.counter:
            number = time_us // MINUTE_US
            minutes.setdefault(number, Minute(number)).add(replace(row.counter, time_us=time_us))
    if not minutes:
        raise InputError(f"{file}: holds less than one second of samples. Check --rate or --time-unit")
    end = max(minutes) + 1
    checks = read_checks(nursing_log, None, start_us, end * MINUTE_US, options.note) if nursing_log else ()
    return summarise(file.name, start_us // MINUTE_US, end, minutes.values(), sensor.sees_bed, checks)
