"""FMCW recordings of every kind, told apart by their first bytes."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ingest.files import captures, fmcw_acconeer, fmcw_bins, fmcw_infineon, fmcw_raw, fmcw_xethru
from ingest.files.recording import Block, ReadOptions
from ingest.fmcw import wire
from ingest.fmcw.channels import BadData
from ingest.fmcw.config import Sweep
from ingest.modules.ti import RangeBins
from schemas.errors import InputError

_START = 16_384  # bytes: two headers of any format
_MOST_HELD = 2000  # rows, if the clock stands still


def read(path: Path, options: ReadOptions, sweep: Sweep | None = None) -> Iterator[Block]:
    """`sweep` describes the radar of a WAV file."""
    options.check_rate(path, fmcw_bins.RATES_HZ)
    try:
        yield from _whole_seconds(_blocks(path, options, sweep or Sweep()))
    except BadData as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{error.filename or path}: cannot be read: {error.strerror or error}") from None


def _whole_seconds(blocks: Iterator[Block]) -> Iterator[Block]:
    """Every frame repeats the names of a thousand channels, so no second is sent in pieces."""
    held: Block | None = None
    for block in blocks:
        times_s = np.concatenate((held.times_s, block.times_s)) if held else block.times_s
        samples = np.concatenate((held.samples, block.samples)) if held else block.samples
        cut = int(times_s.searchsorted(np.floor(times_s[-1]))) or (len(times_s) - 1) * (
            len(times_s) > _MOST_HELD
        )
        if cut:
            yield replace(block, times_s=times_s[:cut], samples=samples[:cut])
        held = replace(block, times_s=times_s[cut:], samples=samples[cut:])
    if held:
        yield held


def _blocks(path: Path, options: ReadOptions, sweep: Sweep) -> Iterator[Block]:
    if path.is_dir():
        array = fmcw_infineon.array_in(path)
        return fmcw_infineon.read(array, options) if array else fmcw_raw.read_folder(path, options)
    start = b""
    if path.is_file():  # a pipe can be read only once, and holds text
        with path.open("rb") as file:
            start = file.read(_START)
    if start.startswith(b"MATLAB"):
        raise BadData("a .mat file holds one frame. Give the folder of frames instead")
    if start.startswith(b"\x89HDF"):
        return fmcw_acconeer.read(path, options)
    if start.startswith(b"RIFF"):
        return fmcw_raw.read_wav(path, sweep)
    if start.startswith(wire.MAGIC):
        return fmcw_raw.read_capture(path, options)
    if start.startswith(fmcw_infineon.MAGIC):
        return fmcw_infineon.read(path, options)
    if fmcw_xethru.is_xethru(start):
        return fmcw_xethru.read(path, options, start)
    if captures.module_of(path, ["TI"]):
        chirp = captures.chirp_beside(path, options)
        return captures.read_packets(path, options, RangeBins(chirp), chirp.rate_hz)
    return fmcw_bins.read(path, options)
