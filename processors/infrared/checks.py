"""Finds input that says nothing about the room. Every infrared method uses it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from processors.dsp.repeats import Repeats
from processors.infrared.pixels import Pixels
from processors.processor import Floats, Memory, Method, Reading, Second, Setup
from processors.track import RESTART_AFTER_GAP_S

PIR_HZ = 20


@dataclass(frozen=True)
class CheckSettings:
    fewest_pir_samples: int = 3  # in a second
    stuck_s: int = 4  # someone passing close by pins a PIR to a rail for a second or two
    tops: tuple[int, ...] = (1023, 4095)  # of a 10- and a 12-bit converter
    flicker: int = 3  # counts by which a converter at a rail still varies


SETTINGS = CheckSettings()


class Checked(ABC):
    """Stands before a method: it sees only readable seconds, and starts again after a long run of others."""

    def __init__(self, method: Method, setup: Setup) -> None:
        self._method, self._setup = method, setup
        self._processor = method(setup)
        self._skipped_s = self._stuck_s = 0
        self._before: Floats | None = None
        self._repeats = Repeats()

    def memory(self) -> Memory:
        return self._processor.memory()

    def step(self, second: Second) -> Reading:
        readable = self._readable(second)
        if isinstance(readable, Reading):
            self._skipped_s += second.missed_s + 1
            return readable
        missed_s, self._skipped_s = second.missed_s + self._skipped_s, 0
        if missed_s > RESTART_AFTER_GAP_S:
            self._processor, missed_s = self._method(replace(self._setup, memory=self.memory())), 0
        return self._processor.step(replace(readable, missed_s=missed_s))

    @abstractmethod
    def _readable(self, second: Second) -> Second | Reading:
        """A reading if the second is of no use."""

    def _stuck(self, samples: Floats, railed: bool = False) -> Reading | None:
        before, self._before = self._before, samples[-1]
        frozen = bool((samples == (samples[0] if before is None else before)).all())
        self._stuck_s = self._stuck_s + 1 if frozen or railed or _is_short_loop(samples) else 0
        if self._stuck_s >= SETTINGS.stuck_s:
            return Reading.unknown("fault", f"the signal is {'stuck at a rail' if railed else 'frozen'}")
        if self._repeats.is_repeat(samples):
            return Reading.unknown("fault", "the board repeats old samples")
        return None


class CheckedPir(Checked):
    def _readable(self, second: Second) -> Second | Reading:
        if len(second.channels) != 1:
            raise ValueError(f"this sensor has 1 channel, not {len(second.channels)}")
        kept = np.isfinite(second.samples[:, 0])
        if kept.sum() < SETTINGS.fewest_pir_samples:
            return Reading.unknown("fault", "too few readable samples")
        second = replace(second, times_s=second.times_s[kept], samples=second.samples[kept])
        return self._stuck(second.samples, _is_railed(second.samples)) or second


class CheckedThermopile(Checked):
    """The method sees 8 x 8 pixels, and the console the array's own."""

    _pixels: Pixels | None = None

    def step(self, second: Second) -> Reading:
        reading = super().step(second)
        if not (reading.picture and self._pixels):
            return reading
        features = reading.features | {"broken_pixels": self._pixels.broken}
        return replace(reading, picture=self._pixels.picture.round(2).tolist(), features=features)

    def _readable(self, second: Second) -> Second | Reading:
        self._pixels = self._pixels or Pixels(second)
        mended = self._pixels.mend(second)
        if isinstance(mended, Reading):
            return mended
        return self._stuck(np.nan_to_num(second.samples, posinf=0, neginf=0)) or mended


def _is_short_loop(samples: Floats) -> bool:
    """A few samples over and over would pass for a tremor before `Repeats` is sure of them."""
    data = samples.tobytes()
    period = data.find(samples[: (len(samples) + 1) // 2].tobytes(), 1)
    return period > samples[0].nbytes and data[period:] == data[:-period]


def _is_railed(samples: Floats) -> bool:
    low, high = float(samples.min()), float(samples.max())
    tops = (SETTINGS.flicker, *SETTINGS.tops)
    return any(top - SETTINGS.flicker <= low and high <= top for top in tops) and not (samples % 1).any()
