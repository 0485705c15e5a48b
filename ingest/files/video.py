"""A video file, reduced to the colour of skin by frame."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from ingest.camera import CHANNELS, opencv
from ingest.files.recording import Block, ReadOptions
from schemas.errors import InputError

_SUFFIXES = {".avi", ".mp4", ".m4v", ".mov", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".wmv", ".flv", ".y4m"}
_BLOCK_FRAMES = 150
_LONGEST_GAP_S = 3600
_UNTIMED_FRAMES, _UNTIMED_SHARE = 20, 0.1  # more than both together, and the stamps are useless
_STATED_SHARE, _STATED_FRAMES = 0.95, 2  # containers only estimate their length


def has_video_name(path: Path) -> bool:
    return path.suffix.lower() in _SUFFIXES


def starts_like_video(path: Path) -> bool:
    """As AVI, MP4 and Matroska do."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            start = file.read(12)
    except OSError:
        return False
    return start[8:] == b"AVI " or start[4:8] == b"ftyp" or start.startswith(b"\x1aE\xdf\xa3")


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    try:
        path.open("rb").close()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if options.columns:
        raise InputError(f"{path}: a video has no columns; leave out --columns")
    opencv.require(f"{path}: reading video")
    rows: list[list[float]] = []
    for row in _rows(path, options):
        rows.append(row)
        if len(rows) == _BLOCK_FRAMES:
            yield _block(rows)
            rows = []
    if rows:
        yield _block(rows)


def _block(rows: list[list[float]]) -> Block:
    values = np.array(rows)
    return Block(values[:, 0], values[:, 1:], CHANNELS)


def _rows(path: Path, options: ReadOptions) -> Iterator[list[float]]:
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
            elif (untimed := untimed + 1) > _UNTIMED_FRAMES + _UNTIMED_SHARE * frames:
                raise InputError(f"{path}, frame {frames}: the timestamps do not advance. Give --rate HZ")
    if not frames:
        raise InputError(f"{path}, frame 1: not a video that FFmpeg can decode")
    if untimed:
        options.note(f"{path}: {untimed} frames with a time out of order are left out")
    if frames < _STATED_SHARE * capture.stated_frames - _STATED_FRAMES:
        options.note(f"{path}: only {frames} of {capture.stated_frames} frames could be decoded")
    if reduce.whole:
        options.note(f"{path}: no face was found, so the whole picture is read as one region")
