"""Raw FMCW recordings, through the same front ends as a live radar."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ingest.files.recording import LONGEST_GAP_S, Block, ReadOptions
from ingest.fmcw import mat
from ingest.fmcw.channels import BadData, Complexes
from ingest.fmcw.chirps import Chirps
from ingest.fmcw.config import Array, Sweep
from ingest.fmcw.front_end import FrontEnd
from ingest.fmcw.wire import Decoder
from schemas.records import SECOND_US

_WARD_RATE_HZ = 11.5
_CHUNK = 1 << 20


def read_folder(folder: Path, options: ReadOptions) -> Iterator[Block]:
    paths, rate_hz = mat.frame_files(folder), options.rate_hz or _WARD_RATE_HZ
    if not paths:
        raise BadData("a folder, but with no .mat frames in it")
    if options.rate_hz is None:
        options.note(f"{folder}: .mat frames hold no times and are read at {rate_hz} a second; see --rate")
    front_end = None
    for number, path in enumerate(paths):
        try:
            layout, values = mat.load(path)
            front_end = front_end or FrontEnd(layout, Array())
            if layout != front_end.layout:
                raise BadData(f"its frequencies or antenna pairs are not those of {paths[0].name}")
        except BadData as error:
            raise BadData(f"{path.name}: {error}") from None
        yield _block(front_end, number / rate_hz, values)


def read_capture(path: Path, options: ReadOptions) -> Iterator[Block]:
    """The TCP frame stream, saved as it came."""
    decoder, front_end, first_us, before_s, count = Decoder(), None, None, 0.0, 0
    try:
        for chunk in _chunks(path):
            for frame in decoder.feed(chunk):
                assert decoder.layout
                front_end = front_end or FrontEnd(decoder.layout, Array())
                first_us = frame.device_us if first_us is None else first_us
                time_s = (
                    count / options.rate_hz if options.rate_hz else (frame.device_us - first_us) / SECOND_US
                )
                if not 0 <= time_s - before_s <= LONGEST_GAP_S:
                    raise BadData("the time goes backwards or jumps. Ignore the times with --rate HZ")
                yield _block(front_end, time_s, frame.values)
                before_s, count = time_s, count + 1
        decoder.feed(b"")
    except BadData as error:
        raise BadData(f"frame {count + 1}: {error}") from None
    if decoder.unread:
        options.note(f"{path}: frame {count + 1} is cut short, and left out")


def read_wav(path: Path, sweep: Sweep) -> Iterator[Block]:
    chirps, first_s = Chirps(sweep), None
    for chunk in _chunks(path):
        times_s, rows = chirps.feed(chunk)
        if len(rows):
            first_s = times_s[0] if first_s is None else first_s
            yield Block(times_s - first_s, rows, chirps.channels, chirps.attributes)
    if first_s is None:
        raise BadData("the WAV audio ends before its first chirps")


def _block(front_end: FrontEnd, time_s: float, values: Complexes) -> Block:
    return Block(np.array([time_s]), front_end.reduce(values)[None], front_end.channels, front_end.attributes)


def _chunks(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        yield from iter(lambda: file.read(_CHUNK), b"")
