"""The bytes that each module sends."""

import json
import struct
from typing import Any

import numpy as np

from ingest.fmcw.channels import Complexes

_COUNTS = 2000  # a chest's echo, in a 16-bit receiver


def seeed_frame(number: int, kind: int, data: bytes) -> bytes:
    def sealed(part: bytes) -> bytes:
        return part + bytes([~int(np.bitwise_xor.reduce(list(part))) & 0xFF])

    return sealed(struct.pack(">BHHH", 1, number % 2**16, len(data), kind)) + sealed(data)


def seeed_frames(number: int, phase: float, breathing_bpm: float) -> bytes:
    """The phases, and now and then its own rates and the distance."""
    frames = seeed_frame(number, 0x0A13, struct.pack("<3f", phase, phase / 2, phase / 50))
    if number % 8 == 0:
        frames += seeed_frame(number, 0x0A14, struct.pack("<f", breathing_bpm))
        frames += seeed_frame(number, 0x0A15, struct.pack("<f", 70))
        frames += seeed_frame(number, 0x0A16, struct.pack("<If", 1, 63.1))
    return frames


def seeed_text(number: int, phase: float, breathing_bpm: float) -> bytes:
    text = f"total_phase: {phase:.2f}\tbreath_phase: {phase / 2:.2f}\theart_phase: {phase / 50:.2f}\n"
    if number % 8 == 0:
        text += f"breath_rate: {breathing_bpm:.2f}\nheart_rate: 70.00\ndistance: 63.10\n"
    return text.encode()


def counts(cells: Complexes) -> bytes:
    """Real and imaginary parts in turn, as 16-bit numbers."""
    return bytes(np.rint(_COUNTS * np.column_stack((cells.real, cells.imag))).astype("<i2").tobytes())


def ti_packet(number: int, first_bin: int, cells: Complexes, phase: float) -> bytes:
    chosen, last_bin = first_bin + int(np.abs(cells).argmax()), first_bin + len(cells) - 1
    strength = _COUNTS * float(np.abs(cells).max())
    results = struct.pack("<HHfIHHf", chosen, chosen, strength, 0, first_bin, last_bin, phase).ljust(
        128, b"\0"
    )
    items = b"".join(
        struct.pack("<II", kind, len(item)) + item for kind, item in ((6, results), (2, counts(cells)))
    )
    length = -(-(40 + len(items)) // 32) * 32
    header = struct.pack(
        "<4H8I", 0x102, 0x304, 0x506, 0x708, 0x03000008, length, 0xA1642, number, 0, 99, 2, 0
    )
    return (header + items).ljust(length, b"\x0f")


def a121_message(status: str, payload: bytes = b"", **fields: Any) -> bytes:
    return json.dumps({"status": status, "payload_size": len(payload)} | fields).encode() + b"\n" + payload


def a121_frame(tick: int, cells: Complexes, **flags: bool) -> bytes:
    info = {"data_saturated": False, "frame_delayed": False, "calibration_needed": False} | flags
    return a121_message("ok", counts(cells), result_info=[[info | {"tick": tick % 2**32, "temperature": 24}]])


def ld2410_report(is_present: bool) -> bytes:
    data = struct.pack("<BBBHBHBHBB", 2, 0xAA, 2 * is_present, 0, 0, 70, 60 * is_present, 70, 0x55, 0)
    return b"\xf4\xf3\xf2\xf1" + struct.pack("<H", len(data)) + data + b"\xf8\xf7\xf6\xf5"


def c1001_answer(question: bytes, value: int) -> bytes:
    body = b"\x53\x59" + question + struct.pack(">HB", 1, value)
    return body + bytes([sum(body) & 0xFF, 0x54, 0x43])
