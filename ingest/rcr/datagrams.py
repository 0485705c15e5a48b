"""The UDP firmware's datagrams, one a sample, gathered into frames. No I/O."""

import re
import struct

import numpy as np

from ingest.framer import Framer
from ingest.rcr import ATTRIBUTES, CHANNELS, FULL_SCALE, WARMING_UP
from ingest.sample_clock import SampleClock, SampleRate
from schemas.records import SECOND_US, Frame

_TEXT = re.compile(rb"\s*(\d{1,5})[,\t ]+(\d{1,4})[,\t ]+(\d{1,4})[\s\x00]*")
_LONGEST_TEXT = 64  # bytes: three numbers, however they are padded
_WRAP = 2**16
_REORDER = 50  # samples; a number further back than this is a reboot
_FASTEST_HZ = 1000  # a jump that would need more than this is a reboot, not a loss


def parse(datagram: bytes) -> tuple[int, int, int] | None:
    """Sequence number, ch0 and ch1, or None for anything else.

    Six bytes of text cannot be taken for binary: its samples would be far beyond 10 bits.
    """
    if len(datagram) == 6 and max((fields := struct.unpack("<3H", datagram))[1:]) <= FULL_SCALE:
        return fields
    if len(datagram) <= _LONGEST_TEXT and (match := _TEXT.fullmatch(datagram)):
        number, low, high = map(int, match.groups())
        if number < _WRAP and max(low, high) <= FULL_SCALE:
            return number, low, high
    return None


class Datagrams:
    def __init__(self, framer: Framer) -> None:
        self._framer = framer
        self._unreadable = 0
        self._reset(0)

    def _reset(self, number: int) -> None:
        self._framer.restart()
        self._rate, self._clock = SampleRate(shortest_span_s=1.5), SampleClock()
        self._samples: dict[int, tuple[int, int]] = {}
        self._newest, self._newest_us = number, 0
        self._sent: int | None = None

    def receive(self, datagram: bytes, time_us: int) -> None:
        fields = parse(datagram)
        if fields is None:
            self._unreadable += 1
            return
        number, low, high = fields
        step = (number - self._newest + _REORDER) % _WRAP - _REORDER
        if not self._newest_us or step > _REORDER + (time_us - self._newest_us) / SECOND_US * _FASTEST_HZ:
            self._reset(number)
            self._rate.observe(number, time_us / SECOND_US)
            step = 0
        count = self._newest + step
        if step > 0 or not self._newest_us:
            self._newest, self._newest_us = count, time_us
        if self._sent is None or count > self._sent:
            self._samples[count] = (low, high)

    def flush(self, time_us: int) -> Frame | None:
        """Call about once a second, for a frame of what has arrived since."""
        unreadable, self._unreadable = self._unreadable, 0
        if not self._samples:
            return (
                self._framer.report(time_us, "fault", "its datagrams are unreadable") if unreadable else None
            )
        self._rate.observe(self._newest, self._newest_us / SECOND_US)
        if self._rate.hz is None:
            return None
        counts = np.array(sorted(self._samples))
        samples = np.array([self._samples[count] for count in counts])
        lost = self._newest - (counts[0] - 1 if self._sent is None else self._sent) - len(counts)
        self._samples, self._sent = {}, self._newest
        if samples.min() == FULL_SCALE:
            return self._framer.report(time_us, "fault", WARMING_UP)
        times_us = self._clock.times_us(counts, self._rate.hz, self._newest_us)
        return self._framer.frame(times_us, samples, CHANNELS, ATTRIBUTES, lost=int(lost))
