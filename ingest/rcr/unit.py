"""One HTTP unit's packets as a stream: what is new, what was lost, and when to ask again. No I/O."""

import numpy as np

from ingest.framer import Framer
from ingest.rcr import ATTRIBUTES, CHANNELS, FULL_SCALE, WARMING_UP
from ingest.rcr.packet import Packet
from ingest.sample_clock import SampleClock, SampleRate
from schemas.records import SECOND_US, Frame

_NOMINAL_HZ = 40.0
_CLOCK_WRAP_MS = 2**32
_PACKET_WRAP = 2**16  # an Arduino int; a wider counter agrees with it modulo this
_MARGIN_S = 0.15  # asking this long after a buffer fills leaves nearly all its life for retries
_LONGEST_WAIT_S = 4.0  # whatever rate was measured
_CLOCK_ERROR, _CLOCK_SLACK_MS = 1.5, 10_000  # a wrap agrees with the host's clock to within these
_SHORTEST_PACKET_MS, _SLACK_PACKETS = 100, 2  # no unit fills its buffers faster
_STUCK_S = 9.0  # more than two packets at the slowest rate seen


class Unit:
    def __init__(self, framer: Framer) -> None:
        self._framer = framer
        self._before: Packet | None = None
        self._before_us = 0
        self._reset()

    def _reset(self) -> None:
        self._framer.restart()
        self._rate, self._clock = SampleRate(shortest_span_s=1.0), SampleClock()
        self._packets = self._clock_ms = 0  # both unwrapped, from the first packet of this boot
        self._fresh_us: int | None = None
        self._waiting: list[tuple[int, Packet, int]] = []
        self._sent = -1

    def receive(self, packet: Packet, asked_us: int) -> list[Frame]:
        """The frames that this answer yields: none for a duplicate, or until the sample rate is known."""
        advance = self._advance(packet, asked_us)
        self._before, self._before_us = packet, asked_us
        size = len(packet.samples)
        if advance or self._fresh_us is None:
            self._fresh_us = asked_us
            if packet.number != 0 or advance:  # just after boot, no buffer has been filled yet
                self._waiting = [*self._waiting[-1:], (self._packets, packet, asked_us)]
        elif asked_us - self._fresh_us > _STUCK_S * SECOND_US:
            return [self._framer.report(asked_us, "fault", "the unit answers, but has stopped sampling")]
        if advance or self._rate.hz is None:
            self._rate.observe(self._packets * size + packet.working_sample, self._clock_ms / 1000)
        if self._rate.hz is None:
            return []
        waiting, self._waiting = self._waiting, []
        return [self._frame(*entry, self._rate.hz) for entry in waiting]

    def next_poll_s(self) -> float:
        """How long after the last request the next buffer will be ready."""
        assert self._before is not None
        to_fill = len(self._before.samples) - self._before.working_sample
        return min(to_fill / (self._rate.hz or _NOMINAL_HZ) + _MARGIN_S, _LONGEST_WAIT_S)

    def _advance(self, packet: Packet, asked_us: int) -> int:
        """Packets since the last answer. Counters that wrap still agree with the host's clock; a reboot does not."""
        before = self._before
        if before is None:
            return 0
        packets = (packet.number - before.number) % _PACKET_WRAP
        clock_ms = (packet.clock_ms - before.clock_ms) % _CLOCK_WRAP_MS
        host_ms = abs(asked_us - self._before_us) / 1000
        went_back = packet.clock_ms < before.clock_ms and clock_ms > _CLOCK_ERROR * host_ms + _CLOCK_SLACK_MS
        too_many = packets > _SLACK_PACKETS + max(clock_ms, host_ms) / _SHORTEST_PACKET_MS
        if went_back or too_many or len(packet.samples) != len(before.samples):
            self._reset()
            return 0
        self._packets += packets
        self._clock_ms += clock_ms
        return packets

    def _frame(self, index: int, packet: Packet, asked_us: int, rate_hz: float) -> Frame:
        lost = index - self._sent - 1 if self._sent >= 0 else 0
        self._sent = index
        if packet.samples.min() == FULL_SCALE:
            return self._framer.report(asked_us, "fault", WARMING_UP)
        counts = index * len(packet.samples) + np.arange(len(packet.samples))
        times_us = self._clock.times_us(
            counts, rate_hz, asked_us - packet.working_sample / rate_hz * SECOND_US
        )
        return self._framer.frame(times_us, packet.samples, CHANNELS, ATTRIBUTES, lost=lost)
