import csv
import math
import re
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import IO, Annotated

import typer

from cellwatch.bus.connection import connect
from cellwatch.cli import options
from cellwatch.site import load, sensor_of
from ingest.camera import CHANNELS
from ingest.files import camera
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.camera import segments as tables
from processors.camera.methods import METHODS
from processors.camera.segments import Row, Segment
from processors.camera.variability import Period
from processors.track import Track
from schemas import topics
from schemas.errors import InputError
from schemas.records import SECOND_US, Frame, now_us

_FILES = ("frames.csv", "estimates.csv", "epochs.csv", "segments.csv")
_ELAPSED = re.compile(r"(\d+:){0,2}\d+(\.\d+)?")
_CAUGHT_UP_S = 5
_HEADINGS = ("epochs", "period ms", "RSA", "LF", "RMSSD ms", "SDNN ms", "breaths/min")


def pulse(
    file: Annotated[Path | None, typer.Argument(help="A video, a colour trace or a pulse wave.")] = None,
    spans: Annotated[
        list[str] | None,
        typer.Option("--segment", metavar="NAME=START..END", help="Such as task=3:00..6:00; repeatable."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help=f"A folder for {', '.join(_FILES)}.")] = None,
    cell: Annotated[
        str | None, typer.Option(metavar="CELL[/SENSOR]", help="Read a running site's camera, not a file.")
    ] = None,
    site_file: options.SiteFile = Path("site.toml"),
    method: Annotated[str, typer.Option(metavar="|".join(METHODS))] = "default",
    rate_hz: options.RateHz = None,
    columns: options.Columns = None,
    time_unit: options.TimeUnit = None,
) -> None:
    """A camera's heart period and its variability by named segment, and as CSV."""
    options.choice("--method", method, METHODS)
    segments = _segments(spans or [], is_live=file is None)
    if file and not cell:
        blocks = camera.read(file, options.read_options(rate_hz, columns, time_unit, None))
        frames = to_frames(blocks, Framer("recording", "file", "camera"), 0, frame_s=30)
    elif cell and not file:
        frames = _stored_frames(site_file, cell)
    else:
        raise InputError("give either a FILE or --cell")
    if taken := [out / name for name in _FILES if out and (out / name).exists()]:
        raise InputError(f"{taken[0]}: exists already. Choose another --out")
    try:
        if out:
            out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out) as draft:  # a failure leaves no half an export
            summaries = _export(frames, method, segments, Path(draft), str(file or cell))
            for name in _FILES if out else ():
                Path(draft, name).rename(Path(out or "", name))
    except OSError as error:
        raise InputError(f"{out or error.filename}: cannot be written: {error.strerror}") from None
    _print(summaries)


def _segments(spans: Sequence[str], is_live: bool) -> list[Segment]:
    example = "task=2030-01-31T14:00..2030-01-31T14:03" if is_live else "task=180..360 or task=3:00..6:00"
    found: dict[str, Segment] = {}
    for span in spans:
        name, _, times = (part.strip() for part in span.partition("="))
        try:
            start_s, end_s = (_seconds(text.strip(), is_live) for text in times.split(".."))
        except (ValueError, OverflowError):
            raise InputError(f"--segment {span!r}: expected NAME=START..END, such as {example}") from None
        if not name or name in found or end_s <= start_s:
            raise InputError(f"--segment {span!r}: needs a name of its own, and an end after its start")
        found[name] = Segment(name, start_s, end_s)
    return list(found.values())


def _seconds(text: str, is_live: bool) -> float:
    if is_live:
        return datetime.fromisoformat(text).timestamp()
    if not _ELAPSED.fullmatch(text):
        raise ValueError(text)
    return sum(float(part) * 60.0**place for place, part in enumerate(reversed(text.split(":"))))


def _stored_frames(site_file: Path, wanted: str) -> Iterator[Frame]:
    """All that the broker still holds of one camera."""
    site, started_us = load(site_file), now_us()
    cameras = [(c.id, s.id) for c in site.cells for s in c.sensors if sensor_of(s).name == "camera"]
    matches = [names for names in cameras if wanted in (names[0], "/".join(names))]
    if len(matches) != 1:
        listing = ", ".join(map("/".join, cameras)) or "it has none"
        raise InputError(f"{site_file}: --cell must name one camera: {listing}")
    with closing(connect(site).inbox([topics.frames("camera").name], start="beginning")) as inbox:
        backlog_s = time.monotonic() + _CAUGHT_UP_S  # the first fetch takes longest
        while time.monotonic() - backlog_s < _CAUGHT_UP_S:
            for frame in (record for record in inbox.poll(0.5) if isinstance(record, Frame)):
                if (frame.cell, frame.sensor) == matches[0]:
                    yield frame
                if frame.time_us < started_us:
                    backlog_s = time.monotonic()


def _export(
    frames: Iterable[Frame], method: str, segments: list[Segment], folder: Path, source: str
) -> list[Row]:
    with (folder / "frames.csv").open("w", newline="") as file:
        periods, first_s, last_s = _measure(frames, method, file)
    if last_s <= first_s:
        raise InputError(f"{source}: holds less than one second of samples")
    by_segment = []
    for name, start_s, end_s in segments or [Segment("all", first_s, last_s)]:
        if start_s >= last_s or end_s <= first_s:
            raise InputError(
                f"{source}: segment {name!r} lies outside its {last_s - first_s:.0f} s of samples"
            )
        # The last second is whole only if a sample follows it, so a segment may run one past the end.
        by_segment.append(
            tables.segment_rows(periods, Segment(name, max(start_s, first_s), min(end_s, last_s + 1)))
        )
    summaries = [summary for _, summary in by_segment]
    _write(folder / "estimates.csv", tables.ESTIMATE_COLUMNS, tables.estimate_rows(periods))
    _write(folder / "epochs.csv", tables.EPOCH_COLUMNS, (row for rows, _ in by_segment for row in rows))
    _write(folder / "segments.csv", tables.SEGMENT_COLUMNS, summaries)
    return summaries


def _measure(frames: Iterable[Frame], method: str, file: IO[str]) -> tuple[list[Period], float, float]:
    """Writes each frame as it passes. Returns the periods in order, and the span of the seconds judged."""
    periods: list[Period] = []
    track = Track(lambda setup: METHODS[method](setup, periods.append), {})
    names: list[str] = []
    writer, written_us, first_s, last_s = csv.writer(file), -1, math.inf, -math.inf
    for frame in frames:
        try:
            outputs, (times_us, samples) = track.push(frame), frame.unpack()
        except ValueError as error:
            typer.echo(f"note: frame {frame.sequence} is left out: {error}", err=True)
            continue
        if frame.health == "ok" and outputs:
            first_s = min(first_s, outputs[0].state.time_us / SECOND_US - 1)
            last_s = max(last_s, outputs[-1].state.time_us / SECOND_US)
        if len(times_us) and times_us[-1] > written_us:  # else it is a repeat
            if not names:
                names = [name for name in (*CHANNELS, "pulse") if name in frame.channels]
                writer.writerow(("time_s", *names))
            for time_us, row in zip(times_us.tolist(), samples, strict=True):
                values = dict(zip(frame.channels, map(str, row), strict=True))
                writer.writerow((f"{time_us / SECOND_US:.6f}", *(values.get(name, "nan") for name in names)))
            written_us = int(times_us[-1])
    return sorted(periods), first_s, last_s


def _write(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, columns)
        writer.writeheader()
        for row in rows:
            writer.writerow({name: round(v, 3) if isinstance(v, float) else v for name, v in row.items()})


def _print(summaries: Sequence[Row]) -> None:
    lines: list[tuple[str, ...]] = [("segment", *_HEADINGS)]
    for row in summaries:
        values = ("-" if row[name] is None else f"{row[name]:.2f}" for name in tables.SEGMENT_COLUMNS[5:])
        lines.append((str(row["segment"]), f"{row['epochs_used']} of {row['epochs']}", *values))
    width = max(len(line[0]) for line in lines)
    for name, *cells in lines:
        print(name.ljust(width) + "".join(text.rjust(13) for text in cells))
