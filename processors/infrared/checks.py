"""Finds input that says nothing about the room. Every infrared method uses it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from processors.processor import Floats, Memory, Processor, Reading, Second, Setup
from processors.track import RESTART_AFTER_GAP_S

PIR_HZ = 20
_FEWEST_PIR_SAMPLES = 3
_STUCK_S = 4  # someone passing close by pins a PIR to a rail for a second or two
_PLAUSIBLE = 1e4  # in any unit of temperature


class Checked:
    """Stands before a method: it sees only readable seconds, and starts again after a long run of others."""

    def __init__(self, channels: int, method: Callable[[Setup], Processor], setup: Setup) -> None:
        self._channels, self._method, self._setup = channels, method, setup
        self._processor = method(setup)
        self._skipped_s = self._stuck_s = 0
        self._before: Floats | None = None

    def memory(self) -> Memory:
        return self._processor.memory()

    def step(self, second: Second) -> Reading:
        if len(second.channels) != self._channels:
            raise ValueError(f"this sensor has {self._channels} channels, not {len(second.channels)}")
        readable = (np.abs(second.samples) < (np.inf if self._channels == 1 else _PLAUSIBLE)).all(axis=1)
        if not readable.all():
            second = replace(second, times_s=second.times_s[readable], samples=second.samples[readable])
        if fault := self._fault(second.samples):
            self._skipped_s += second.missed_s + 1
            return Reading.unknown("fault", fault)
        if self._skipped_s:
            second, self._skipped_s = replace(second, missed_s=second.missed_s + self._skipped_s), 0
        if second.missed_s > RESTART_AFTER_GAP_S:
            self._processor = self._method(replace(self._setup, memory=self.memory()))
            second = replace(second, missed_s=0)
        return self._processor.step(second)

    def _fault(self, samples: Floats) -> str | None:
        if len(samples) < (_FEWEST_PIR_SAMPLES if self._channels == 1 else 1):
            return "too few readable samples"
        before, self._before = self._before, samples[-1]
        frozen = bool((samples == (samples[0] if before is None else before)).all())
        railed = self._channels == 1 and _is_railed(samples)
        self._stuck_s = self._stuck_s + 1 if frozen or railed else 0
        if self._stuck_s < _STUCK_S:
            return None
        return "the signal is stuck at a rail" if railed else "the signal is frozen"


def _is_railed(samples: Floats) -> bool:
    """At either end of a 10- or 12-bit converter, where the last bits still flicker."""
    low, high = float(samples.min()), float(samples.max())
    at_end = any(top - 3 <= low and high <= top for top in (3, 1023, 4095))
    return at_end and not (samples % 1).any()
