"""The two line formats that carry a checksum: cellwatch's own, and $GRIDEYE. See docs/sensors/infrared.md."""

import re
from binascii import crc_hqx
from collections.abc import Iterable
from functools import reduce
from operator import xor
from typing import NamedTuple

from ingest.infrared import SIDE, Kind

SEQUENCE_WRAP = 2**16
CLOCK_WRAP_MS = 2**32
STEP_C = 0.25
LETTERS: dict[Kind, str] = {"pir": "P", "thermopile": "T"}
ERROR = "E"

_OWN = re.compile(r"\$(CW1,([A-Z]),([0-9]{1,5}),([0-9]{1,10}),([ -#%-)+-~]*))\*([0-9A-Fa-f]{4})$")
_GRIDEYE = re.compile(rf"\$(GRIDEYE,([0-7])((?:,[0-9A-Fa-f]{{1,4}}){{{SIDE}}}))\*([0-9A-Fa-f]{{1,2}})$")


class Sentence(NamedTuple):
    letter: str
    sequence: int
    clock_ms: int
    payload: str


def read_own(line: str) -> Sentence | None:
    """None unless the line ends in a whole sentence. Junk before the $ is what a board prints as it resets."""
    match = _OWN.search(line)
    if match is None or crc_hqx(match[1].encode(), 0xFFFF) != int(match[6], 16):
        return None
    return Sentence(match[2], int(match[3]), int(match[4]), match[5])


def write_own(letter: str, sequence: int, clock_ms: int, values: Iterable[int | str]) -> str:
    body = f"CW1,{letter},{sequence % SEQUENCE_WRAP},{clock_ms % CLOCK_WRAP_MS},{','.join(map(str, values))}"
    return f"${body}*{crc_hqx(body.encode(), 0xFFFF):04X}"


def read_grideye(line: str) -> tuple[int, list[float]] | None:
    """A row's number and its temperatures. The sensor's pixels are 12-bit two's complement."""
    match = _GRIDEYE.match(line)
    if match is None or reduce(xor, match[1].encode()) != int(match[4], 16):
        return None
    words = [int(word, 16) & 0xFFF for word in match[3][1:].split(",")]
    return int(match[2]), [((word ^ 0x800) - 0x800) * STEP_C for word in words]
