"""What every sensor's methods implement: one second of samples in, one reading out."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from schemas.records import Activity, Health
from schemas.value import value

Floats = NDArray[np.float64]
Memory = dict[str, Any]
"""The little that a processor has learned and must not lose in a restart. Plain JSON."""


@dataclass
class Second:
    """The samples of one second, however they were cut into frames. Never empty; values may be NaN."""

    end_us: int
    times_s: Floats
    """Each row's time within the second, from 0 up to 1."""
    samples: Floats
    channels: Sequence[str]
    attributes: Mapping[str, str]
    missed_s: int = 0
    """Whole seconds without samples just before this one."""


class Rate(NamedTuple):
    """A rate with its quality, or the reason there is none."""

    bpm: float | None = None
    quality: float = 0.0
    reason: str | None = None


NOT_MEASURED = Rate(reason="not measured")


@value
class Reading:
    """One sensor's judgement of one second. The fields are those of state.avsc and features.avsc."""

    state: Activity
    health: Health = "ok"
    detail: str | None = None
    quality: float = 0.0
    sees_breathing: bool = False
    last_breath_us: int | None = None
    own_counter_s: float | None = None
    conditions: Sequence[str] = ()
    breathing: Rate = NOT_MEASURED
    heart: Rate = NOT_MEASURED
    features: dict[str, float] = field(default_factory=dict)
    waveform: list[float] = field(default_factory=list)
    picture: list[list[float]] = field(default_factory=list)

    @classmethod
    def unknown(cls, health: Health, detail: str) -> "Reading":
        """A second in which the sensor says nothing about the person."""
        none = Rate(reason=detail)
        return cls(state="unknown", health=health, detail=detail, breathing=none, heart=none)


@dataclass(frozen=True)
class Setup:
    options: Mapping[str, Any] = field(default_factory=dict)
    """From the sensor's table in the site file."""
    memory: Memory = field(default_factory=dict)
    """What the previous processor of this sensor had learned, if there was one."""


class Processor(Protocol):
    """One method for one sensor. No I/O, no clock, bounded state.

    A new processor is made after a gap of more than ten seconds, and when the stream, the channels or the
    attributes change, so none of those needs handling here. One that also has `work`, the same as `step` in the
    form of `together.Work`, is run with the other sensors of a batch.
    """

    def step(self, second: Second) -> Reading:
        """Judge the next second. May raise ValueError for channels that it cannot work with."""

    def memory(self) -> Memory: ...


Method = Callable[[Setup], Processor]
