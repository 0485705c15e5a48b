"""The TCP frame stream, version 1. docs/sensors/fmcw.md gives its bytes."""

import struct
from dataclasses import dataclass

import numpy as np

from ingest.fmcw.channels import MOST_VALUES, BadData, Complexes
from ingest.fmcw.front_end import Layout

VERSION = 1
MAGIC, _FRAME_MAGIC = b"CWFM", b"CWFR"
_HELLO = struct.Struct("<4sHHH")
_FRAME = struct.Struct("<4sIQ")


@dataclass(frozen=True)
class RawFrame:
    sequence: int
    device_us: int
    values: Complexes


def hello(layout: Layout) -> bytes:
    return (
        _HELLO.pack(MAGIC, VERSION, *layout.shape)
        + np.array(layout.frequencies_hz, "<f8").tobytes()
        + np.array(layout.pairs, "<u2").tobytes()
    )


def encode(frame: RawFrame) -> bytes:
    head = _FRAME.pack(_FRAME_MAGIC, frame.sequence % 2**32, frame.device_us)
    return head + frame.values.astype("<c8").tobytes()


class Decoder:
    def __init__(self) -> None:
        self.layout: Layout | None = None
        self._buffer = bytearray()

    @property
    def unread(self) -> int:
        return len(self._buffer)

    def feed(self, data: bytes) -> list[RawFrame]:
        """The frames that these bytes complete. After BadData the stream cannot be read on."""
        self._buffer += data
        layout = self.layout = self.layout or self._hello()
        if layout is None:
            return []
        frames: list[RawFrame] = []
        size = _FRAME.size + 8 * layout.shape[0] * layout.shape[1]
        while len(self._buffer) >= size:
            magic, sequence, device_us = _FRAME.unpack_from(self._buffer)
            if magic != _FRAME_MAGIC or device_us >= 2**62:
                if frames:  # hand over the good ones first; the next call raises
                    break
                raise BadData("a frame does not start with CWFR and a time; is its size as the header says?")
            values = np.frombuffer(self._take(size), "<c8", offset=_FRAME.size)
            frames.append(RawFrame(sequence, device_us, values.reshape(layout.shape)))
        return frames

    def _hello(self) -> Layout | None:
        if len(self._buffer) < _HELLO.size:
            return None
        magic, version, pairs, frequencies = _HELLO.unpack_from(self._buffer)
        if magic != MAGIC:
            raise BadData("the stream does not start with CWFM")
        if version != VERSION:
            raise BadData(f"the stream has version {version}; this release reads version {VERSION}")
        if not 0 < pairs * frequencies <= MOST_VALUES:
            raise BadData(f"a frame of {pairs} by {frequencies} values is empty or too large")
        size = _HELLO.size + 8 * frequencies + 4 * pairs
        if len(self._buffer) < size:
            return None
        data = self._take(size)
        sweep = np.frombuffer(data, "<f8", frequencies, _HELLO.size)
        if not np.isfinite(sweep).all():
            raise BadData("a frequency is not a number")
        ids = np.frombuffer(data, "<u2", offset=size - 4 * pairs).reshape(-1, 2)
        return Layout(tuple(sweep.tolist()), tuple((tx, rx) for tx, rx in ids.tolist()))

    def _take(self, size: int) -> bytearray:
        taken = self._buffer[:size]
        del self._buffer[:size]
        return taken
