"""The monitor's frames and its block of samples. No I/O. docs/published-methods.md says what is assumed."""

import re
import struct
from binascii import crc_hqx

import numpy as np
from numpy.typing import NDArray

from ingest.toco import RATE_HZ

GO, HALT, SAMPLES, FAILURE = b"G", b"H", b"C", b"F"
"""The first byte of a block."""
LAYOUT = struct.Struct(">cH12H4BHBB")
"""Type, status, 3 x 4 heart rates, 4 pressures, the heart transducers, the pressure transducer, saturation."""
_DLE, _START, _END = b"\x10", b"\x10\x02", b"\x10\x03"
_FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10){0,512})\x10\x03(..)", re.DOTALL)
_LONGEST_FRAME = 2 * 512 + 6
_RATE_BITS = 0x7FF  # those above are signal quality and fetal movement


def frame(block: bytes) -> bytes:
    """The CRC is XMODEM's, of all that is sent before it."""
    sent = _START + block.replace(_DLE, 2 * _DLE) + _END
    return sent + crc_hqx(sent, 0).to_bytes(2, "big")


class Deframer:
    def __init__(self) -> None:
        self._waiting = b""
        self.damaged = 0
        """Frames with a wrong CRC so far."""

    def push(self, data: bytes) -> list[bytes]:
        """The blocks that `data` completes."""
        blocks, waiting, place = [], self._waiting + data, 0
        while found := _FRAME.search(waiting, place):
            if crc_hqx(found[0], 0):
                self.damaged += 1
                place = (
                    found.start() + 1
                )  # a frame that was cut short may have swallowed the next one's start
            else:
                blocks.append(found[1].replace(2 * _DLE, _DLE))
                place = found.end()
        self._waiting = waiting[place:][-_LONGEST_FRAME:]
        return blocks


def samples(block: bytes) -> NDArray[np.float64]:
    """A row of CHANNELS for each quarter second, oldest first."""
    _, _, *values, _, has_transducer, _ = LAYOUT.unpack_from(block)
    hearts = (np.array(values[:-RATE_HZ]) & _RATE_BITS).reshape(-1, RATE_HZ) / 4
    toco = np.array(values[-RATE_HZ:]) / 2 if has_transducer else np.full(RATE_HZ, np.nan)
    return np.column_stack((toco, *np.where(hearts > 0, hearts, np.nan)))
