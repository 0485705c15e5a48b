"""The body that the HTTP firmware serves. It is not well-formed XML, so no XML parser reads it."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.rcr import FULL_SCALE

_HEADER = re.compile(rb"<RCR_Data\b([^<>]{0,1000})>")
_ATTRIBUTE = re.compile(rb"""\b(\w{1,40})\s*=\s*["']\s*(-?\d{1,10})\s*["']""")
_SAMPLE = re.compile(rb"""<data\s+ch0\s*=\s*["'](\d{1,5})["']\s+ch1\s*=\s*["'](\d{1,5})["']\s*/?>""")


class BadPacket(ValueError):
    pass


@dataclass(frozen=True)
class Packet:
    number: int
    working_sample: int
    clock_ms: int
    samples: NDArray[np.int64]


def parse(body: bytes) -> Packet:
    header = _HEADER.search(body)
    if header is None:
        raise BadPacket("the answer has no RCR_Data element; is this an RCR unit?")
    if b"</RCR_Data>" not in body:
        raise BadPacket("the answer is cut short")
    fields = dict(_ATTRIBUTE.findall(header[1]))
    try:
        number, working_sample, clock_ms = (
            int(fields[name]) for name in (b"Packet", b"WorkingSample", b"Time")
        )
    except KeyError as missing:
        raise BadPacket(f"RCR_Data has no number for {missing.args[0].decode()}") from None
    rows = _SAMPLE.findall(body)
    if not rows or len(rows) != body.count(b"<data"):
        raise BadPacket("the answer has garbled samples, or none")
    samples = np.array([(int(low), int(high)) for low, high in rows])
    if samples.max() > FULL_SCALE:
        raise BadPacket(f"a sample of {samples.max()} is beyond 10 bits")
    if not 0 <= working_sample <= len(rows):
        raise BadPacket(f"WorkingSample is {working_sample} in a buffer of {len(rows)}")
    return Packet(number, working_sample, clock_ms, samples)
