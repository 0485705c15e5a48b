"""What every module's decoder is, and how it finds packets among bytes that may be garbled."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from schemas.records import Health


class Sample(NamedTuple):
    values: Sequence[float]
    tick: int | None = None
    """By the module's own clock or frame counter, if it has one. Both wrap at 32 bits."""
    lost: int = 0


class Trouble(NamedTuple):
    health: Health
    cause: str


class Garbled(Exception):
    """These bytes are no packet. The message says why."""


class Decoder(ABC):
    """One connection's or one file's bytes, however they are cut. It never raises, and its memory is bounded."""

    channels: Sequence[str] = ()
    attributes: Mapping[str, str] = {}
    ticks_hz: float | None = None
    """None if the rate has to be measured."""
    trouble: Trouble | None = None
    """The likeliest cause, should samples be missing. Whoever takes samples clears it."""

    @abstractmethod
    def feed(self, data: bytes) -> list[Sample]: ...

    def requests(self, time_s: float) -> bytes:
        """What to send to the module now. Call it on opening, after each `feed`, and a few times a second."""
        return b""


class PacketDecoder(Decoder):
    """After any damage it looks for the next start of a packet, one byte on."""

    start: bytes

    def __init__(self) -> None:
        self._buffer = bytearray()
        self.packets = self.skipped_bytes = 0

    @abstractmethod
    def _size(self, buffer: bytearray) -> int:
        """Of the whole, sound packet at the buffer's start; 0 while more is needed. Raises Garbled."""

    @abstractmethod
    def _samples(self, packet: bytes) -> list[Sample]:
        """Raises Garbled."""

    def feed(self, data: bytes) -> list[Sample]:
        self._buffer += data
        return [sample for samples in self._decoded() for sample in samples]

    def _decoded(self) -> Iterator[list[Sample]]:
        buffer = self._buffer
        while (place := buffer.find(self.start)) >= 0:
            self._skip(place)
            try:
                if not (size := self._size(buffer)):
                    return
                yield self._samples(bytes(buffer[:size]))
            except Garbled as error:
                if self.packets:  # before that, noise that looks like a start says nothing about the cause
                    self.trouble = Trouble("fault", f"{error}; check the wiring and the baud rate")
                self._skip(1)
            else:
                self.packets += 1
                del buffer[:size]
        self._skip(max(len(buffer) - len(self.start) + 1, 0))

    def _skip(self, count: int) -> None:
        self.skipped_bytes += count
        del self._buffer[:count]
