"""The baseband recordings of Novelda's XeThru X4: records of a header, all I values, then all Q values.

xethru_baseband_iq files have a counter, the number of bins, their length, two frequencies and the first range.
xethru_datafloat files have a content id, a counter and the number of floats. Sources: open readers of both.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ingest.files.recording import Block, ReadOptions
from ingest.fmcw import channels
from ingest.fmcw.channels import LIGHT_M_S, BadData

_RATE_HZ = 17.0  # the maker's usual setting
_BIN_M = 8 * LIGHT_M_S / (2 * 23.328e9)  # the chip keeps one sample in eight
_MOST_BINS = 1536
_MOST_LOST = 10_000  # a longer leap of the counter is a restart
_CHUNK = 500  # records


class _Layout(NamedTuple):
    words: int
    """Of 32 bits, in a header."""
    counter: int
    """Its place among those."""
    bins: int
    bin_m: float = _BIN_M
    first_m: float = 0.0
    carrier_hz: float | None = None

    @property
    def size(self) -> int:
        return 4 * self.words + 8 * self.bins


def is_xethru(start: bytes) -> bool:
    return _layout(start) is not None


def read(path: Path, options: ReadOptions, start: bytes) -> Iterator[Block]:
    layout = _layout(start)
    assert layout
    if options.rate_hz is None:
        options.note(f"{path}: holds no times, and is read at {_RATE_HZ:g} frames a second; see --rate")
    ranges_m = layout.first_m + layout.bin_m * np.arange(layout.bins)
    if not (kept := ranges_m >= 0).any():
        raise BadData("all its distances are below zero")
    attributes = {"wavelength_m": f"{LIGHT_M_S / layout.carrier_hz:.6g}"} if layout.carrier_hz else {}
    fixed = [word for word in range(layout.words) if word != layout.counter]
    first = np.frombuffer(start, "<u4", layout.words)
    counter, count, done = int(first[layout.counter]) - 1, -1, 0
    with path.open("rb") as file:
        while len(data := file.read(_CHUNK * layout.size)) >= layout.size:
            words = np.frombuffer(data, "<u4", len(data) // layout.size * layout.size // 4)
            words = words.reshape(-1, layout.size // 4)
            if (wrong := (words[:, fixed] != first[fixed]).any(axis=1)).any():
                raise BadData(
                    f"record {done + int(wrong.argmax()) + 1}: its header is unlike the first one's"
                )
            real, imaginary = np.split(words[:, layout.words :].view("<f4"), 2, axis=1)
            if not done:
                _check_baseband(real, imaginary)
            steps = np.diff(words[:, layout.counter].astype(np.int64), prepend=counter)
            counts = count + np.cumsum(np.where((steps > 0) & (steps < _MOST_LOST), steps, 1))
            counter, count, done = int(words[-1, layout.counter]), int(counts[-1]), done + len(words)
            samples = np.stack((real[:, kept], imaginary[:, kept]), axis=2).reshape(len(words), -1)
            yield Block(
                counts / (options.rate_hz or _RATE_HZ), samples, channels.names(ranges_m[kept]), attributes
            )
    if path.stat().st_size % layout.size:
        options.note(f"{path}: record {done + 1} is cut short, and left out")


def _layout(start: bytes) -> _Layout | None:
    """It takes a plausible header, and the next one where that says it is."""
    if len(start) < 24:
        return None
    _, bins, bin_m, _, carrier_hz, first_m = struct.unpack_from("<IIffff", start)
    floats = struct.unpack_from("<I", start, 8)[0]
    if 0.002 < bin_m < 1 and 1e9 < carrier_hz < 2e10 and abs(first_m) < 100:
        layout, same = _Layout(6, 0, bins, bin_m, first_m, carrier_hz), slice(4, 24)
    else:
        layout, same = _Layout(3, 1, floats // 2), slice(8, 12)
    return layout if 1 < layout.bins <= _MOST_BINS and start[layout.size :][same] == start[same] else None


def _check_baseband(real: NDArray[Any], imaginary: NDArray[Any]) -> None:
    """The same records may hold amplitudes and phases, or the radio signal, and no header says so."""
    with np.errstate(all="ignore"):
        real, imaginary = real.astype(float), imaginary.astype(float)
        if (real >= 0).all() and 3 < np.abs(imaginary).max() < 3.1416:
            raise BadData("a XeThru recording of amplitudes and phases. Record baseband I and Q")
        # The carrier turns by a third of a cycle from one radio sample to the next.
        if (real[:, 1:] * real[:, :-1]).sum() < -0.25 * (real**2).sum() and real.shape[1] > 190:
            raise BadData("a XeThru recording of the radio signal. Record with downconversion on")
