"""Modules that tell only their own verdicts: Hi-Link's LD2410 and DFRobot's C1001."""

import math

from ingest.modules.decoder import Garbled, PacketDecoder, Sample, Trouble

CHANNELS = ("presence", "breathing_bpm", "heart_bpm")
_LONGEST = 64  # bytes of data, in either


class Ld2410(PacketDecoder):
    """Source: the examples of Hi-Link's serial protocol manual, and Tasmota's driver."""

    start, channels = b"\xf4\xf3\xf2\xf1", CHANNELS

    def _size(self, buffer: bytearray) -> int:
        if len(buffer) < 6:
            return 0
        if not 13 <= (length := int.from_bytes(buffer[4:6], "little")) <= _LONGEST:
            raise Garbled(f"a report claims {length} bytes")
        if len(buffer) < (end := length + 10):
            return 0
        if buffer[7] != 0xAA or buffer[end - 6] != 0x55 or buffer[end - 4 : end] != b"\xf8\xf7\xf6\xf5":
            raise Garbled("a report is cut short")
        return end

    def _samples(self, packet: bytes) -> list[Sample]:
        return [Sample([float(packet[8] in (1, 2, 3)), math.nan, math.nan])]


class C1001(PacketDecoder):
    """It answers one question at a time. Source: DFRobot's HumanDetection library."""

    start, channels = b"SY", CHANNELS
    _QUESTIONS = (b"\x80\x81", b"\x81\x82", b"\x85\x82")  # in the order of the channels
    _EVERY_S, _FRESH_ROUNDS = 0.2, 3

    def __init__(self) -> None:
        super().__init__()
        self._asked, self._due_s, self._round = 0, -math.inf, 0
        self._rates: dict[bytes, tuple[float, int]] = {}

    def requests(self, time_s: float) -> bytes:
        if time_s < self._due_s:
            return b""
        self._asked, self._due_s = self._asked + 1, time_s + self._EVERY_S
        body = self.start + self._QUESTIONS[self._asked % len(self._QUESTIONS)] + b"\x00\x01\x0f"
        return body + bytes([sum(body) % 256]) + b"TC"

    def _size(self, buffer: bytearray) -> int:
        if len(buffer) < 6:
            return 0
        if (length := int.from_bytes(buffer[4:6], "big")) > _LONGEST:
            raise Garbled(f"an answer claims {length} bytes")
        if len(buffer) < (end := length + 9):
            return 0
        if buffer[end - 3 : end] != bytes([sum(buffer[: end - 3]) % 256]) + b"TC":
            raise Garbled("an answer has a wrong checksum")
        return end

    def _samples(self, packet: bytes) -> list[Sample]:
        question, value = packet[2:4], packet[6]
        if question in self._QUESTIONS[1:]:
            self._rates[question] = (value if 0 < value < 255 else math.nan, self._round)
        if question != self._QUESTIONS[0] or value > 1:
            self.trouble = Trouble("fault", "it does not say whether anyone is there")
            return []
        self._round += 1
        rates = [self._rates.get(question, (math.nan, 0)) for question in self._QUESTIONS[1:]]
        return [
            Sample(
                [value, *(bpm if self._round - at <= self._FRESH_ROUNDS else math.nan for bpm, at in rates)]
            )
        ]
