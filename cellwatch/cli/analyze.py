import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from cellwatch import sensors
from cellwatch.analysis import offline, output
from cellwatch.analysis.chart import FORMATS, Chart
from cellwatch.analysis.result import Result
from cellwatch.analysis.summary import Summary, clock
from cellwatch.archive import timeline
from cellwatch.archive.box import BlackBox, is_box, unpack
from cellwatch.archive.rerun import rerun
from cellwatch.archive.setup import Change, SensorSetup
from cellwatch.archive.what_if import Episode, episodes
from cellwatch.cli import options
from cellwatch.cli.progress import progress
from ingest.files.recording import ReadOptions
from schemas.errors import InputError
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Features, Frame, iso_time

T = TypeVar("T")


def analyze(
    file: options.Recording,
    sensor_name: Annotated[
        str | None,
        typer.Option(
            "--sensor", metavar="|".join(sensors.NAMES), help="The kind of sensor; a black box knows."
        ),
    ] = None,
    form: Annotated[
        str, typer.Option("--format", metavar="summary|jsonl", help="jsonl: an object a second.")
    ] = "summary",
    profile: Annotated[
        str | None, typer.Option(metavar="|".join(PROFILES), help="Sets the alarm times. [default: standard]")
    ] = None,
    method: Annotated[str | None, typer.Option(help="default, or a published method.")] = None,
    model: Annotated[Path | None, typer.Option(help="A model from `cellwatch train`.")] = None,
    calibration: Annotated[Path | None, typer.Option(help="A file from `cellwatch calibrate`.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.PNG", help="Draw signal, states, rates and alarms; also svg, pdf."),
    ] = None,
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
    tag: options.Tag = None,
) -> None:
    """Run a recording or a black box through the same detection as a live cell. Needs no Kafka."""
    kind = sensor_name and sensors.get(sensor_name).name
    options.choice("--format", form, ("summary", "jsonl"))
    change = Change(
        profile and options.choice("--profile", profile, PROFILES), method, model, calibration, kind
    )
    reading, picture = (
        options.read_options(rate_hz, columns, time_unit, tag),
        plot and _picture_format(plot, file),
    )
    box = unpack(file) if is_box(file) else None
    about = f"black box of {box.pin.cell}, from {iso_time(box.start_us)}" if box else _about(file, change)
    chart = Chart(f"{file.name}: {about}", box.start_us if box else 0) if plot else None
    summary, found = Summary(), list[Episode]()
    with progress(f"Analysing {file.name}") as tell:
        for row in (
            _of_box(box, change, reading, chart, found) if box else _of_file(file, change, reading, chart)
        ):
            summary.add(row)
            tell(row.t)
            if chart:
                chart.add(row)
            if form == "jsonl":
                print(json.dumps(asdict(Result.of(row)), allow_nan=False))
    if not summary.seconds:
        raise InputError(
            f"{file}: holds less than one second of samples{'' if box else '. Check --rate or --time-unit'}"
        )
    if form == "summary":
        print(f"{file}: {about}\n{summary}{_verdict(box, found) if box else ''}")
    if plot and chart and picture:
        output.save("--plot", plot, [chart.render(picture)])


def _picture_format(plot: Path, file: Path) -> str:
    output.check_place("--plot", plot, file)
    if (ending := plot.suffix[1:].lower()) not in FORMATS:
        raise InputError(f"--plot {plot}: the name must end in .{', .'.join(FORMATS)}")
    return ending


def _about(file: Path, change: Change) -> str:
    if not change.sensor:
        cause = "is no black box" if file.exists() else "does not exist"
        raise InputError(f"{file}: {cause}. A recording needs --sensor {'|'.join(sensors.NAMES)}")
    return f"{change.sensor}, method {change.method or 'default'}, profile {change.profile or 'standard'}"


def _drawn(records: Iterable[T], chart: Chart | None, named: bool) -> Iterator[T]:
    for record in records:
        if chart and isinstance(record, Frame | Features):
            chart.add_signal(record, named)
        yield record


def _of_file(file: Path, change: Change, reading: ReadOptions, chart: Chart | None) -> Iterator[offline.Row]:
    sensor = sensors.get(change.sensor or "")
    plan = change.sensor_plan(SensorSetup(kind=sensor.name, method=change.method or "default"))
    frames = _drawn(offline.frames_of(sensor.read(file, reading)), chart, False)
    for row in offline.analyze_frames(
        frames, plan.method, change.profile or "standard", plan.options, plan.calibration
    ):
        if chart and row.output:
            chart.add_signal(row.output.features, False)
        yield row


def _of_box(
    box: BlackBox, change: Change, reading: ReadOptions, chart: Chart | None, found: list[Episode]
) -> Iterator[offline.Row]:
    for problem in box.problems:
        reading.note(problem)
    change.check(filter(None, [box.setup()]))
    for record in box.records:
        if chart and isinstance(record, Frame):
            chart.add_signal(record)
    results = list(_drawn(rerun(box.records, change, reading.note), chart, True))
    found += episodes(results)
    return timeline.rows(results, box.start_us)


def _verdict(box: BlackBox, found: list[Episode]) -> str:
    pin = box.pin
    own = Episode(pin.alarm, pin.cell, pin.kind, pin.raised_us, pin.raised_us)
    own = next((episode for episode in episodes(box.records) if episode.id == pin.alarm), own)
    same = next((episode for episode in found if episode.overlaps(own)), None)
    verdict = "this run does NOT raise it"
    if same:
        later_s = round((same.raised_us - pin.raised_us) / SECOND_US)
        when = (
            f"{abs(later_s)} s {'later' if later_s > 0 else 'earlier'}" if later_s else "in the same second"
        )
        verdict = f"this run raises it {when}"
    at = clock(max(0, -((box.start_us - pin.raised_us) // SECOND_US)))
    return f"\n{'Recorded':11}{pin.kind} at {at} ({iso_time(pin.raised_us)}); {verdict}"
