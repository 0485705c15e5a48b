"""Typed twins of the .avsc files, which document each field."""

import time
from dataclasses import field
from datetime import UTC, datetime, timedelta
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from schemas.value import value

SECOND_US = 1_000_000
OVERLOADED = "the worker is overloaded"
"""A state's detail while its worker leaves work undone."""

Activity = Literal["unknown", "motion", "still", "concern", "convulsion", "empty"]
Health = Literal["ok", "starting", "blind", "fault", "offline"]
Level = Literal["well", "warning", "alarm", "not_monitored", "vacant"]
Priority = Literal["low", "medium", "high"]


def now_us() -> int:
    """The wall clock in the records' unit. Detection code never calls this."""
    return time.time_ns() // 1000


def iso_time(time_us: int) -> str:
    moment = datetime.fromtimestamp(0, UTC) + timedelta(microseconds=time_us)
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


@value
class Frame:
    cell: str
    sensor: str
    kind: str
    stream: str
    sequence: int
    time_us: int
    channels: list[str]
    offsets_us: bytes
    samples: bytes
    lost: int = 0
    last: bool = False
    health: Health = "ok"
    detail: str | None = None
    attributes: dict[str, str] = field(default_factory=dict)

    def unpack(self) -> tuple[NDArray[np.int64], NDArray[np.float32]]:
        """Each row's time, and the samples as rows by channels. Raises ValueError if they do not agree."""
        rows, width = len(self.offsets_us) // 4, len(self.channels)
        if len(self.offsets_us) % 4 or len(self.samples) != 4 * rows * width or (rows and not width):
            raise ValueError(
                f"{len(self.samples)} bytes of samples do not fill {rows} rows of {width} channels"
            )
        times_us = np.frombuffer(self.offsets_us, "<u4").astype(np.int64) + self.time_us
        if np.count_nonzero(times_us[1:] < times_us[:-1]):
            raise ValueError("sample times go backwards")
        return times_us, np.frombuffer(self.samples, "<f4").reshape(rows, width)


@value
class Features:
    cell: str
    sensor: str
    kind: str
    time_us: int
    values: dict[str, float]
    waveform: list[float] = field(default_factory=list)
    picture: list[list[float]] = field(default_factory=list)


@value
class State:
    cell: str
    sensor: str
    kind: str
    time_us: int
    state: Activity
    health: Health
    detail: str | None = None
    quality: float
    sees_breathing: bool
    last_breath_us: int | None = None
    own_counter_s: float | None = None
    conditions: list[str] = field(default_factory=list)
    breathing_bpm: float | None = None
    breathing_quality: float = 0.0
    heart_bpm: float | None = None
    heart_quality: float = 0.0
    lost: int = 0


@value
class Rates:
    cell: str
    sensor: str
    kind: str
    time_us: int
    expires_us: int
    breathing_bpm: float | None
    breathing_quality: float
    breathing_reason: str | None
    heart_bpm: float | None
    heart_quality: float
    heart_reason: str | None


@value
class SensorStatus:
    id: str
    health: Health
    detail: str | None = None


@value
class Counter:
    cell: str
    time_us: int
    level: Level
    state: Activity
    since_breath_s: float | None
    profile: str
    warning_s: float
    alarm_s: float
    breathing_bpm: float | None
    breathing_quality: float
    heart_bpm: float | None
    heart_quality: float
    alarms: list[str]
    vacant_until_us: int | None
    sensors: list[SensorStatus]


@value
class Alarm:
    id: str
    cell: str
    sensor: str | None = None
    kind: str
    active: bool
    life: bool
    priority: Priority
    raised_us: int
    time_us: int
    detail: str


@value
class Alert:
    id: str
    type: str
    time_us: int
    alarm_id: str
    site: str
    unit: str | None
    cell: str
    sensor: str | None
    kind: str
    life: bool
    priority: Priority
    raised_us: int
    detail: str
    state: str = "unacknowledged"
    active: bool = True
    tier: int = 1
    call: int = 1
    cells: list[str] = field(default_factory=list)
    actor: str | None = None
    outcome: str | None = None


@value
class Command:
    cell: str
    action: str
    time_us: int
    profile: str | None = None
    until_us: int | None = None
    actor: str | None = None
    reason: str | None = None


@value
class DeadLetter:
    time_us: int
    stage: str
    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None
    cause: str

    @classmethod
    def of(
        cls,
        stage: str,
        error: Exception,
        *,
        topic: str,
        partition: int,
        offset: int,
        key: bytes | None,
        value: bytes | None,
    ) -> "DeadLetter":
        # The cut keeps the letter itself under Kafka's default limit of 1 MB.
        return cls(
            time_us=now_us(),
            stage=stage,
            topic=topic,
            partition=partition,
            offset=offset,
            key=key and key[:1000],
            value=value and value[:900_000],
            cause=f"{type(error).__name__}: {error}"[:1000],
        )


Record = Frame | Features | State | Rates | Counter | Alarm | Alert | Command | DeadLetter
