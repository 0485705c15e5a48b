"""Seeed's MR60BHA2 and Hi-Link's HLK-LD6002: their binary frames, and the text of Seeed's example sketch.

A frame is 01, then id, length and type as big-endian 16-bit numbers, a checksum of those, the data, and its
checksum. Sources: Seeed's Arduino mmWave library and wiki, ESPHome's seeed_mr60bha2, and icewind1991/hlk_ld6002.
"""

import operator
import re
import struct
from functools import reduce

from ingest.modules.decoder import Decoder, Garbled, PacketDecoder, Sample, Trouble
from ingest.phase import PHASE
from ingest.serial_port import LineSplitter

RATE_HZ = 8.0
_HEADER = struct.Struct(">BHHHB")
_PHASES = 0x0A13
_LONGEST = 1024  # bytes of data; a cloud of points is the longest
_LARGEST_RAD = 1e6
_PHASE_TEXT = re.compile(r"total_phase[ \t]*[:=][ \t]*(-?\d{1,6}\.\d{1,12})(?=[\s,;]|$)")
_RESULT_TEXT = re.compile(r"(breath_rate|heart_rate|distance)[ \t]*[:=]")
_NO_PHASE = Trouble(
    "blind", "the module sends no phase: it has lost the chest, or its firmware gives only rates"
)


def phase_in(line: str) -> float | None:
    """The total phase in a line of the sketch. The other two are filtered, and would make noise look like breath."""
    return float(match[1]) if (match := _PHASE_TEXT.search(line)) else None


def is_sketch_line(line: str) -> bool:
    return bool(_PHASE_TEXT.search(line) or _RESULT_TEXT.search(line))


class Frames(PacketDecoder):
    start, channels = b"\x01", PHASE

    def _size(self, buffer: bytearray) -> int:
        if len(buffer) < _HEADER.size:
            return 0
        _, _, length, _, checksum = _HEADER.unpack_from(buffer)
        if checksum != _checksum(buffer[: _HEADER.size - 1]):
            raise Garbled("a frame's header has a wrong checksum")
        if length > _LONGEST:
            raise Garbled(f"a frame claims {length} bytes")
        end: int = _HEADER.size + length
        if not length:
            return end
        if len(buffer) <= end:
            return 0
        if buffer[end] != _checksum(buffer[_HEADER.size : end]):
            raise Garbled("a frame's data has a wrong checksum")
        return end + 1

    def _samples(self, packet: bytes) -> list[Sample]:
        _, _, length, kind, _ = _HEADER.unpack_from(packet)
        if kind != _PHASES:
            self.trouble = _NO_PHASE
            return []
        if length != 12 or not abs(phase := struct.unpack_from("<f", packet, _HEADER.size)[0]) < _LARGEST_RAD:
            raise Garbled("a frame of phases holds something else")
        return [Sample([phase])]


class FramesOrText(Decoder):
    """Which of the two comes depends on whether the module is wired directly, or through a board."""

    channels = PHASE

    def __init__(self) -> None:
        self._frames, self._lines = Frames(), LineSplitter()

    def feed(self, data: bytes) -> list[Sample]:
        samples = self._frames.feed(data)
        self.trouble, self._frames.trouble = self._frames.trouble or self.trouble, None
        for raw in self._lines.push(data)[0]:
            if (phase := phase_in(line := raw.decode("ascii", "replace"))) is not None:
                samples.append(Sample([phase]))
            elif is_sketch_line(line):
                self.trouble = _NO_PHASE
        return samples


def _checksum(data: bytearray) -> int:
    return reduce(operator.xor, data, 0xFF)
