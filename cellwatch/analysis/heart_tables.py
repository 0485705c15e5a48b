"""A camera's frames, heart periods and their variability, as the tables of `cellwatch pulse`."""

import csv
import math
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import IO

from ingest.camera import CHANNELS
from processors.camera import segments as tables
from processors.camera.methods import METHODS
from processors.camera.segments import Row, Segment
from processors.camera.variability import Period
from processors.track import Track
from schemas.errors import InputError
from schemas.records import SECOND_US, Frame

FILES = ("frames.csv", "estimates.csv", "epochs.csv", "segments.csv")


def export(
    frames: Iterable[Frame],
    method: str,
    segments: list[Segment],
    folder: Path,
    source: str,
    note: Callable[[str], None],
) -> list[Row]:
    """Writes FILES into `folder`, and returns a row for each segment."""
    with (folder / "frames.csv").open("w", newline="") as file:
        periods, first_s, last_s = _measure(frames, method, file, note)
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


def _measure(
    frames: Iterable[Frame], method: str, file: IO[str], note: Callable[[str], None]
) -> tuple[list[Period], float, float]:
    """Writes each frame as it passes. Returns the periods in order, and the span of the seconds judged."""
    periods: list[Period] = []
    track = Track(lambda setup: METHODS[method](setup, periods.append), {})
    names: list[str] = []
    writer, written_us, first_s, last_s = csv.writer(file), -1, math.inf, -math.inf
    for frame in frames:
        try:
            outputs, (times_us, samples) = track.push(frame), frame.unpack()
        except ValueError as error:
            note(f"frame {frame.sequence} is left out: {error}")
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
