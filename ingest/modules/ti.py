"""The packets of TI's vital-signs demo for the IWR6843 and IWR1642.

A 40-byte header begins with a magic word. Type-length-value items follow: the demo's results, then the range bins
as 16-bit real and imaginary parts. Source: TI's firmware, dss_main.c and mmw_output.h of the 68xx vital-signs lab.
"""

import struct
from abc import abstractmethod

import numpy as np

from ingest.fmcw import channels
from ingest.modules.decoder import Garbled, PacketDecoder, Sample, Trouble
from ingest.modules.ti_cfg import Chirp
from ingest.phase import PHASE

MAGIC = bytes([2, 1, 4, 3, 6, 5, 8, 7])
NO_PROFILE = (
    "the demo sends no complex range profile; turn its clutter removal off, or read its phase as doppler"
)
_HEADER = struct.Struct("<8s8I")
_ITEM = struct.Struct("<II")
_RESULTS = struct.Struct(
    "<HHfIHHf"
)  # its start: two bins, a strength, cycles, the first and last bin, the phase
_PROFILE_TYPE, _RESULTS_TYPE = 2, 6
_RESULTS_BYTES = 128  # other demos use the same type for 24 bytes of timings
_LONGEST = 8192
_LARGEST_RAD = 1e6
_MOST_LOST = 10_000  # a longer leap in the frames' numbers is a restart


class _Packets(PacketDecoder):
    start = MAGIC

    def __init__(self) -> None:
        super().__init__()
        self._number: int | None = None

    def _size(self, buffer: bytearray) -> int:
        if len(buffer) < _HEADER.size:
            return 0
        length: int = _HEADER.unpack_from(buffer)[2]
        if not _HEADER.size <= length <= _LONGEST:
            raise Garbled(f"a packet claims {length} bytes")
        # There is no checksum. Lost bytes show as a next packet that begins too soon, so its start is awaited.
        end = length + len(MAGIC) - 1
        if buffer.find(MAGIC, 1, end) >= 0:
            raise Garbled("a packet is cut short")
        return length if len(buffer) >= end else 0

    def _samples(self, packet: bytes) -> list[Sample]:
        *_, number, _, _, count, _ = _HEADER.unpack_from(packet)
        items = _items(packet, count)
        if len(results := items.get(_RESULTS_TYPE, b"")) < _RESULTS_BYTES:
            self.trouble = Trouble("fault", "these packets are another demo's; flash TI's vital-signs demo")
            return []
        *_, first_bin, last_bin, phase = _RESULTS.unpack_from(results)
        values = self._values(items.get(_PROFILE_TYPE, b""), range(first_bin, last_bin + 1), phase)
        if not values:
            return []
        lost = 0 if self._number is None else number - self._number - 1
        self._number = number
        return [Sample(values, number, lost if 0 < lost < _MOST_LOST else 0)]

    @abstractmethod
    def _values(self, profile: bytes, bins: range, phase: float) -> list[float]:
        """Empty, with `trouble` set, if the packet is of no use. Raises Garbled."""


class RangeBins(_Packets):
    def __init__(self, chirp: Chirp) -> None:
        super().__init__()
        self._chirp, self._bins = chirp, range(0)
        self.attributes = {"wavelength_m": f"{chirp.wavelength_m:.6g}"} if chirp.wavelength_m else {}

    def _values(self, profile: bytes, bins: range, phase: float) -> list[float]:
        if profile and len(profile) != 4 * len(bins):
            raise Garbled("a range profile does not match its bins")
        parts = np.frombuffer(profile, "<i2")
        if (parts[::2] == parts[1::2]).all():  # with clutter removal, each bin's strength is sent twice
            self.trouble = Trouble("blind", NO_PROFILE)
            return []
        if bins != self._bins:
            if self._bins:
                self.trouble = Trouble("fault", "its range bins have changed")
                return []
            self._bins, self.channels = bins, channels.names(number * self._chirp.bin_m for number in bins)
        return list(parts.astype(float))


class Phase(_Packets):
    """The demo's own phase. On these two chips it is in radians, though its name ends in mm."""

    channels = PHASE

    def _values(self, profile: bytes, bins: range, phase: float) -> list[float]:
        if not abs(phase) < _LARGEST_RAD:
            raise Garbled(f"a phase is {phase}")
        return [phase]


def _items(packet: bytes, count: int) -> dict[int, bytes]:
    items, place = {}, _HEADER.size
    for _ in range(count):
        if place + _ITEM.size > len(packet):
            raise Garbled(f"a packet claims {count} items")
        kind, length = _ITEM.unpack_from(packet, place)
        if (place := place + _ITEM.size + length) > len(packet):
            raise Garbled(f"an item claims {length} bytes")
        items[kind] = packet[place - length : place]
    return items
