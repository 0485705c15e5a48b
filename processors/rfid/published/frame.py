"""What all published methods share: training, the count of still seconds, and the reading."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from processors.processor import Memory, Method, Rate, Reading, Second
from processors.rfid.published.signals import Signals
from processors.rfid.reads import RSSI, Checks, reads_of

CESSATION_S = 4  # one period at 15 a minute


@dataclass(frozen=True)
class Verdict:
    still: Sequence[bool]
    """For each equal part of the second, whether it showed no breathing."""
    bpm: float | None = None
    moving: bool = False
    features: dict[str, float] = field(default_factory=dict)


class Judge(Protocol):
    """It is made from the training signals, and then sees each later second."""

    def step(self, signals: Signals) -> Verdict: ...


class Published:
    def __init__(self, train: Callable[[Signals], Judge], training_s: int) -> None:
        self._train, self._training_s = train, training_s
        self._checks, self._signals = Checks(), Signals()
        self._judge: Judge | None = None
        self._now_s, self._still_s = 0, 0.0

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        self._now_s += second.missed_s + 1
        reads = reads_of(second)
        if fault := self._checks.fault(reads):
            return fault
        reads = reads.only(~np.isnan(reads.signals[:, RSSI]))
        if not len(reads):
            return Reading.unknown("fault", "this method needs the signal strength")
        self._signals.push(second, reads, self._now_s)
        if self._judge is None:
            if self._signals.length_s >= self._training_s:
                self._judge = self._train(self._signals)
            return Reading.unknown("starting", "training on normal breathing")
        verdict = self._judge.step(self._signals)
        for still in verdict.still:
            self._still_s = self._still_s + 1 / len(verdict.still) if still and not verdict.moving else 0
        stopped = self._still_s >= CESSATION_S
        if stopped or verdict.moving or not verdict.bpm:
            rate = Rate(
                reason="moving" if verdict.moving else "no breathing seen" if stopped else "no rate found"
            )
        else:
            rate = Rate(verdict.bpm, 0.5)
        return Reading(
            state="motion" if verdict.moving else "concern" if stopped else "still",
            quality=0.5,
            own_counter_s=self._still_s,
            breathing=rate,
            features=verdict.features,
            waveform=self._signals.power_db(1)[::2].tolist(),
        )


def published(train: Callable[[Signals], Judge], training_s: int = 20) -> Method:
    return lambda _: Published(train, training_s)
