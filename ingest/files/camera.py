"""Camera recordings: video, the colour of skin by frame, or a ready pulse wave."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from ingest.camera import CHANNELS, opencv
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from schemas.errors import InputError

_RATES_HZ = (8.0, 2000.0)
_COLOURS = [
    (c[0], c, f"mean{c[0]}", f"{c[0]}mean", f"mean{c}", f"{c}mean", f"avg{c[0]}", f"{c[0]}avg")
    for c in ("red", "green", "blue")
]
_PULSE = ("pulse", "ppg", "rppg", "bvp", "pleth")
_VIDEO_SUFFIXES = (
    ".avi",
    ".mp4",
    ".m4v",
    ".mov",
    ".mkv",
    ".webm",
    ".mpg",
    ".mpeg",
    ".ts",
    ".wmv",
    ".flv",
    ".y4m",
)
_BLOCK_FRAMES = 150
_LONGEST_GAP_S = 3600


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    if has_video_name(path) or _starts_like_video(path):
        yield from _read_video(path, options)
        return
    table = Table(path, options)
    columns, channels = _choose(table, bool(options.columns))
    for times_s, samples in table.blocks(columns, _RATES_HZ):
        yield Block(times_s, samples, channels)


def has_video_name(path: Path) -> bool:
    return path.suffix.lower() in _VIDEO_SUFFIXES


def _starts_like_video(path: Path) -> bool:
    """As AVI, MP4 and Matroska do."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            start = file.read(12)
    except OSError:
        return False
    return start[8:] == b"AVI " or start[4:8] == b"ftyp" or start.startswith(b"\x1aE\xdf\xa3")


def _choose(table: Table, told: bool) -> tuple[list[int], tuple[str, ...]]:
    columns = table.chosen()

    def find(*names: str) -> list[int]:
        column = table.find(*names)
        return [column] if column is not None and column in columns else []

    colours = [column for names in _COLOURS for column in find(*names)]
    if len(colours) == 3:
        others = {name: found[0] for name in CHANNELS[3:] if (found := find(name))}
        return [*colours, *others.values()], (*CHANNELS[:3], *others)
    if len(columns) == 3 and told:
        return columns, CHANNELS[:3]
    if pulse := columns if len(columns) == 1 else find(*_PULSE):
        return pulse, ("pulse",)
    if not table.named:
        raise table.error(f"{len(columns)} columns and no header. Name them, as in --columns time_s,r,g,b")
    raise table.error(
        f"cannot tell which columns hold the skin's colour among {table.listing()}."
        " Expected r,g,b or one pulse wave; choose three or one with --columns"
    )


def _read_video(path: Path, options: ReadOptions) -> Iterator[Block]:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if options.columns:
        raise InputError(f"{path}: a video has no columns; leave out --columns")
    if options.rate_hz is not None and not _RATES_HZ[0] <= options.rate_hz <= _RATES_HZ[1]:
        raise InputError(f"{path}: --rate must be {_RATES_HZ[0]:g} to {_RATES_HZ[1]:g} Hz for this sensor")
    opencv.require(f"{path}: reading video")
    rows: list[list[float]] = []
    for row in _video_rows(path, options):
        rows.append(row)
        if len(rows) == _BLOCK_FRAMES:
            yield _block(rows)
            rows = []
    if rows:
        yield _block(rows)


def _block(rows: list[list[float]]) -> Block:
    values = np.array(rows)
    return Block(values[:, 0], values[:, 1:], CHANNELS)


def _video_rows(path: Path, options: ReadOptions) -> Iterator[list[float]]:
    """Each frame's time, then its channels."""
    from ingest.camera.capture import Capture
    from ingest.camera.faces import FaceFollower
    from ingest.camera.reducer import Reducer

    reduce, frames, untimed = Reducer(FaceFollower(), whole_until_face=True), 0, 0
    first_s, before_s = 0.0, -1.0
    with closing(Capture(str(path.absolute()))) as capture:
        for frames, (stamp_s, picture) in enumerate(capture, 1):
            first_s = stamp_s if frames == 1 else first_s
            time_s = (frames - 1) / options.rate_hz if options.rate_hz else stamp_s - first_s
            if before_s < time_s < before_s + _LONGEST_GAP_S:
                yield [time_s, *reduce(picture, time_s)]
                before_s = time_s
            elif (untimed := untimed + 1) > 20 + frames / 10:
                raise InputError(f"{path}, frame {frames}: the timestamps do not advance. Give --rate HZ")
    if not frames:
        raise InputError(f"{path}, frame 1: not a video that FFmpeg can decode")
    if untimed:
        options.note(f"{path}: {untimed} frames with a time out of order are left out")
    if frames < 0.95 * capture.stated_frames - 2:
        options.note(f"{path}: only {frames} of {capture.stated_frames} frames could be decoded")
    if reduce.whole:
        options.note(f"{path}: no face was found, so the whole picture is read as one region")
