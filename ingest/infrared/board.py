"""One board's lines as a stream of frames: their times, what was lost, and what is wrong. No I/O."""

from collections.abc import Sequence

import numpy as np

from ingest.framer import Framer
from ingest.infrared import Kind, channels_of
from ingest.infrared.decoder import Decoder, Sample
from ingest.infrared.sentences import CLOCK_WRAP_MS, SEQUENCE_WRAP
from ingest.sample_clock import SampleClock, SampleRate
from ingest.serial_port import Lines
from schemas.records import SECOND_US, Frame

_FRAME_US = SECOND_US * 9 // 10
_PATIENCE_US = 4 * SECOND_US  # a board that resets prints junk, then nothing, for about two seconds
_LONGEST_STEP_MS = 60_000  # a clock that goes back has, modulo its wrap, leapt further than this
_MOST_WAITING = 20_000


class Board:
    """Make a new one each time the port opens."""

    def __init__(self, kind: Kind, framer: Framer, opened_us: int) -> None:
        self._framer, self._decoder = framer, Decoder(kind)
        self._good_us = self._flushed_us = opened_us
        self._first_line = True
        self._restart()

    def _restart(self) -> None:
        self._framer.restart()
        self._rate, self._clock = SampleRate(shortest_span_s=1.5), SampleClock()
        self._before: Sample | None = None
        self._count = self._lost = 0  # the count is in milliseconds if the board has a clock, else in samples
        self._waiting: list[tuple[int, Sequence[float]]] = []

    def receive(self, event: Lines) -> list[Frame]:
        frames = []
        for line in event.lines:
            # Without a checksum, the tail of "512" would pass for 12.
            cut, self._first_line = self._first_line and b"$" not in line, False
            for sample in () if cut else self._decoder.push(line.decode("ascii", "replace")):
                if self._is_reboot(sample):
                    frames += self.flush()
                    self._restart()
                self._take(sample, event.time_us)
        if abs(event.time_us - self._flushed_us) >= _FRAME_US:
            self._flushed_us = event.time_us
            frames += self.flush()
            if abs(event.time_us - self._good_us) > _PATIENCE_US:
                cause = self._decoder.complaint or "no readable samples; check the baud rate and the wiring"
                frames.append(self._framer.report(event.time_us, "fault", cause))
        return frames

    def flush(self) -> list[Frame]:
        """What is waiting; nothing until the rate of a board without a clock is known."""
        if not self._waiting or self._before is None:
            return []
        counts = np.array([count for count, _ in self._waiting])
        if self._before.clock_ms is None:
            self._rate.observe(int(counts[-1]), self._good_us / SECOND_US)
        rate_hz = self._rate.hz if self._before.clock_ms is None else 1000
        if rate_hz is None:
            return []
        times_us = self._clock.times_us(counts, rate_hz, self._good_us)
        samples, lost = [values for _, values in self._waiting], self._lost
        self._waiting, self._lost = [], 0
        return [self._framer.frame(times_us, samples, channels_of(len(samples[0])), lost=lost)]

    def _is_reboot(self, sample: Sample) -> bool:
        before = self._before
        if before is None or sample.values is None:
            return False
        if len(sample.values) != len(before.values or ()):
            return True
        if before.clock_ms is None or sample.clock_ms is None:
            return before.clock_ms != sample.clock_ms
        return (sample.clock_ms - before.clock_ms) % CLOCK_WRAP_MS > _LONGEST_STEP_MS

    def _take(self, sample: Sample, time_us: int) -> None:
        before = self._before
        if sample.clock_ms is None:
            self._count += 1
        elif before and before.clock_ms is not None:
            if sample.clock_ms == before.clock_ms:  # a repeat, or a clock that stands still
                return
            self._count += (sample.clock_ms - before.clock_ms) % CLOCK_WRAP_MS
            self._lost += ((sample.sequence or 0) - (before.sequence or 0) - 1) % SEQUENCE_WRAP
        if sample.values is None or len(self._waiting) >= _MOST_WAITING:
            self._lost += 1
            return
        self._before, self._good_us = sample, time_us
        self._waiting.append((self._count, sample.values))
