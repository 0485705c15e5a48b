import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.analysis.heart_tables import FILES, export
from cellwatch.cli import options
from cellwatch.site.choice import choose_sensor
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from ingest.files import camera
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.camera import segments as tables
from processors.camera.methods import METHODS
from processors.camera.segments import Row, Segment
from schemas import topics
from schemas.errors import InputError
from schemas.records import Frame, now_us

_CAUGHT_UP_S = 5
_HEADINGS = ("epochs", "period ms", "RSA", "LF", "RMSSD ms", "SDNN ms", "breaths/min")


def pulse(
    file: Annotated[Path | None, typer.Argument(help="A video, a colour trace or a pulse wave.")] = None,
    spans: Annotated[
        list[str] | None,
        typer.Option("--segment", metavar="NAME=START..END", help="Such as task=3:00..6:00; repeatable."),
    ] = None,
    out: Annotated[Path | None, typer.Option(help=f"A folder for {', '.join(FILES)}.")] = None,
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
    if taken := [out / name for name in FILES if out and (out / name).exists()]:
        raise InputError(f"{taken[0]}: exists already. Choose another --out")
    try:
        if out:
            out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out) as draft:  # a failure leaves no half an export
            summaries = export(frames, method, segments, Path(draft), str(file or cell), options.note)
            for name in FILES if out else ():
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
            start_s, end_s = (
                options.moment(text).timestamp() if is_live else options.elapsed_s(text)
                for text in map(str.strip, times.split(".."))
            )
        except (ValueError, OverflowError):
            raise InputError(f"--segment {span!r}: expected NAME=START..END, such as {example}") from None
        if not name or name in found or end_s <= start_s:
            raise InputError(f"--segment {span!r}: needs a name of its own, and an end after its start")
        found[name] = Segment(name, start_s, end_s)
    return list(found.values())


def _stored_frames(site_file: Path, wanted: str) -> Iterator[Frame]:
    """All that the broker still holds of one camera."""
    site, started_us = load(site_file), now_us()
    cell, config = choose_sensor(site, site_file, wanted, "camera")
    with closing(connect(site).inbox([topics.frames("camera").name], start="beginning")) as inbox:
        backlog_s = time.monotonic() + _CAUGHT_UP_S  # the first fetch takes longest
        while time.monotonic() - backlog_s < _CAUGHT_UP_S:
            for frame in (record for record in inbox.poll(0.5) if isinstance(record, Frame)):
                if (frame.cell, frame.sensor) == (cell, config.id):
                    yield frame
                if frame.time_us < started_us:
                    backlog_s = time.monotonic()


def _print(summaries: Sequence[Row]) -> None:
    lines: list[tuple[str, ...]] = [("segment", *_HEADINGS)]
    for row in summaries:
        values = ("-" if row[name] is None else f"{row[name]:.2f}" for name in tables.SEGMENT_COLUMNS[5:])
        lines.append((str(row["segment"]), f"{row['epochs_used']} of {row['epochs']}", *values))
    width = max(len(line[0]) for line in lines)
    for name, *cells in lines:
        print(name.ljust(width) + "".join(text.rjust(13) for text in cells))
