"""One module's bytes as frames: their times, and what is wrong while there are none. No I/O."""

from collections.abc import Sequence

import numpy as np

from ingest.framer import Framer
from ingest.modules.decoder import Decoder, Sample, Trouble
from ingest.phase import LOST_CHEST, PHASE, Filler
from ingest.sample_clock import SampleClock, SampleRate
from schemas.records import SECOND_US, Frame

_FRAME_US = SECOND_US * 9 // 10
_PATIENCE_US = 4 * SECOND_US  # a board that resets prints junk, then nothing, for about two seconds
_TICK_WRAP = 2**32
_AHEAD_S = 5  # a module's clock that gains more than this on ours at once has been restarted
_FASTEST_HZ = 1000  # of frames, until their rate has been measured
_MOST_WAITING = 2000
_UNREADABLE = Trouble("fault", "no readable samples; check the baud rate, the wiring and the kind of module")


class Stream:
    """Make a new one for each connection."""

    def __init__(self, decoder: Decoder, framer: Framer, opened_us: int) -> None:
        self.decoder, self._framer = decoder, framer
        self._good_us = self._flushed_us = self._sample_us = opened_us
        self._filler, self._is_blind = Filler(), False
        self._restart()

    def _restart(self) -> None:
        self._framer.restart()
        self._rate, self._clock = SampleRate(shortest_span_s=1.5), SampleClock()
        self._tick: int | None = None
        self._count = self._lost = 0
        self._waiting: list[tuple[int, Sequence[float]]] = []

    def receive(self, data: bytes, time_us: int) -> list[Frame]:
        # What came before a pause must not be dated from its end.
        frames = self.flush() if time_us - self._sample_us > _FRAME_US else []
        for sample in self.decoder.feed(data):
            if self._is_restart(sample, time_us):
                frames += self.flush()
                self._restart()
            self._take(sample, time_us)
        if abs(time_us - self._flushed_us) >= _FRAME_US:
            self._flushed_us = time_us
            frames += self.flush()
            if self._is_blind and abs(time_us - self._sample_us) < _PATIENCE_US:
                frames.append(self._framer.report(time_us, "blind", LOST_CHEST))
            elif abs(time_us - self._good_us) > _PATIENCE_US:
                frames.append(self._framer.report(time_us, *(self.decoder.trouble or _UNREADABLE)))
        return frames

    def flush(self) -> list[Frame]:
        """What is waiting; nothing until the rate is known."""
        if not self._waiting:
            return []
        counts, decoder = np.array([count for count, _ in self._waiting]), self.decoder
        self._rate.observe(int(counts[-1]), self._good_us / SECOND_US)
        if not (rate_hz := decoder.ticks_hz or self._rate.hz):
            return []
        times_us = self._clock.times_us(counts, rate_hz, self._good_us)
        rows, lost = [values for _, values in self._waiting], self._lost
        self._waiting, self._lost = [], 0
        return [self._framer.frame(times_us, rows, decoder.channels, decoder.attributes, lost=lost)]

    def _is_restart(self, sample: Sample, time_us: int) -> bool:
        if sample.tick is None or self._tick is None:
            return False
        rate_hz = self.decoder.ticks_hz or self._rate.hz or _FASTEST_HZ
        passed_s = min(abs(time_us - self._sample_us) / SECOND_US, 60)
        return (sample.tick - self._tick) % _TICK_WRAP / rate_hz > passed_s + _AHEAD_S

    def _take(self, sample: Sample, time_us: int) -> None:
        if sample.tick is not None and sample.tick == self._tick:
            self.decoder.trouble = Trouble("fault", "it repeats one frame")
            return
        self._count += (
            1 if sample.tick is None or self._tick is None else (sample.tick - self._tick) % _TICK_WRAP
        )
        self._tick, self._sample_us, self.decoder.trouble = sample.tick, time_us, None
        is_phase = self.decoder.channels == PHASE
        verdict = self._filler.judge(time_us / SECOND_US, sample.values[0]) if is_phase else "sample"
        self._is_blind = verdict == "blind"
        self._lost += sample.lost + (len(self._waiting) >= _MOST_WAITING)
        if verdict == "sample" and len(self._waiting) < _MOST_WAITING:
            self._waiting.append((self._count, sample.values))
            self._good_us = time_us
