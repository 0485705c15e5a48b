"""WAV as a stream. The standard library's reader needs the true length, which a live recorder cannot know."""

import struct

import numpy as np
from numpy.typing import NDArray

from ingest.fmcw.channels import BadData

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_LONGEST_HEADER = 1_000_000
_ENDLESS = 0x7FFF0000  # recorders that write to a pipe state about 2 or 4 GB, or nothing


class WavDecoder:
    def __init__(self) -> None:
        self.rate_hz = 0
        self._buffer = b""
        self._format = self._width = 0
        self._left: float | None = None

    def feed(self, data: bytes) -> NDArray[np.float64]:
        """Rows of two channels, with full scale at 1. Raises BadData."""
        self._buffer += data
        if self._left is None:
            self._left = self._header()
        if self._left is None:
            return np.empty((0, 2))
        size = int(min(len(self._buffer), self._left)) // (2 * self._width) * 2 * self._width
        whole, self._left = self._buffer[:size], self._left - size
        self._buffer = self._buffer[size:] if self._left >= 2 * self._width else b""
        return self._numbers(whole).reshape(-1, 2)

    def _numbers(self, data: bytes) -> NDArray[np.float64]:
        if self._format == _FLOAT:
            with np.errstate(invalid="ignore"):
                values = np.frombuffer(data, f"<f{self._width}").astype(np.float64)
                return np.where(np.abs(values) < 1e20, values, 0)
        if self._width == 1:
            return (np.frombuffer(data, np.uint8).astype(np.float64) - 128) / 128
        padded = np.zeros((len(data) // self._width, 4), np.uint8)
        padded[:, 4 - self._width :] = np.frombuffer(data, np.uint8).reshape(-1, self._width)
        return padded.view("<i4").astype(np.float64) / 2**31

    def _header(self) -> float | None:
        """The length of the samples, once the buffer starts with them."""
        buffer, place = self._buffer, 12
        if len(buffer) >= place and (buffer[:4], buffer[8:12]) != (b"RIFF", b"WAVE"):
            raise BadData("not WAV audio")
        while place + 8 <= len(buffer):
            name, size = struct.unpack_from("<4sI", buffer, place)
            place += 8
            if name == b"data":
                if not self._width:
                    raise BadData("the WAV samples come before their format")
                self._buffer = buffer[place:]
                return size if 0 < size < _ENDLESS else np.inf
            if place + size > _LONGEST_HEADER:
                raise BadData("the WAV header is damaged")
            if name == b"fmt " and place + size <= len(buffer):
                self._read_format(buffer[place : place + size].ljust(26, b"\0"))
            place += size + size % 2
        return None

    def _read_format(self, chunk: bytes) -> None:
        kind, count, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
        kind = struct.unpack_from("<H", chunk, 24)[0] if kind == _EXTENSIBLE else kind
        if bits not in {_PCM: (8, 16, 24, 32), _FLOAT: (32, 64)}.get(kind, ()):
            raise BadData("the WAV audio is compressed. Record plain PCM")
        if count != 2:
            raise BadData(f"the WAV audio needs 2 channels, the sync pulse and the beat signal, not {count}")
        if not 8000 <= rate_hz <= 384_000:
            raise BadData(f"the WAV audio has {rate_hz} samples a second; 8000 to 384000 are needed")
        self._format, self._width, self.rate_hz = kind, bits // 8, rate_hz
