"""Follows one sensor: frames in; features, states and rates out."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from processors.processor import Memory, Method, Reading, Setup
from processors.seconds import Seconds
from processors.together import Work, alone
from schemas.records import SECOND_US, Features, Frame, Rates, State

RESTART_AFTER_GAP_S = 10
_STREAMS = 8
# Two RCR packets: one late or lost packet does not blank the display.
READING_LIFE_US = 8 * SECOND_US


class Output(NamedTuple):
    features: Features
    state: State
    rates: Rates


class Track:
    """Drops duplicates, and restarts the processor whenever its history no longer applies."""

    def __init__(self, method: Method, options: Mapping[str, Any], memory: Memory | None = None) -> None:
        self._method, self._options = method, options
        self._processor = method(Setup(options, memory or {}))
        self._seconds = Seconds()
        self._newest: Frame | None = None
        self._sequences: dict[str, int] = {}  # the newest of each recent stream
        self._lost, self._is_interrupted = 0, False

    def memory(self) -> Memory:
        return self._processor.memory()

    def push(self, frame: Frame) -> list[Output]:
        """Raises ValueError for a frame that cannot be used; the track then goes on with the next."""
        return alone(self.work(frame))

    def work(self, frame: Frame) -> Work[list[Output]]:
        """`push`, for running together with other sensors'."""
        if not self._is_news(frame):
            return []
        self._lost += frame.lost
        if frame.health != "ok":
            self._is_interrupted = True
            reading = Reading.unknown(frame.health, frame.detail or frame.health)
            return [self._output(frame, frame.time_us, reading)]
        outputs = []
        was_interrupted, self._is_interrupted = self._is_interrupted, False
        for second in self._seconds.push(frame):
            if was_interrupted and second.end_us < frame.time_us - RESTART_AFTER_GAP_S * SECOND_US:
                continue  # the stump that an outage left: judged now, it would be a fault at the recovery
            if second.missed_s > RESTART_AFTER_GAP_S:
                self._restart_processor()
            try:
                work = getattr(self._processor, "work", None)
                reading = (yield from work(second)) if work else self._processor.step(second)
            except Exception:
                self._restart_processor()  # one that failed half-way cannot be trusted with the next second
                raise
            outputs.append(self._output(frame, second.end_us, reading))
        return outputs

    def _is_news(self, frame: Frame) -> bool:
        """A stream that was interrupted by another may go on: one stray frame must not mute it."""
        before, sequences = self._newest, self._sequences
        if frame.stream in sequences and frame.sequence <= sequences[frame.stream]:
            return False
        sequences.pop(frame.stream, None)
        sequences[frame.stream] = frame.sequence
        if len(sequences) > _STREAMS:
            del sequences[next(iter(sequences))]
        if before and (frame.stream, frame.channels, frame.attributes) != (
            before.stream,
            before.channels,
            before.attributes,
        ):
            self._seconds = Seconds()
            self._restart_processor()
        self._newest = frame
        return True

    def _restart_processor(self) -> None:
        self._processor = self._method(Setup(self._options, self.memory()))

    def _output(self, frame: Frame, time_us: int, reading: Reading) -> Output:
        cell, sensor, kind, breathing, heart = (
            frame.cell,
            frame.sensor,
            frame.kind,
            reading.breathing,
            reading.heart,
        )
        lost, self._lost = self._lost, 0
        return Output(
            Features(
                cell=cell,
                sensor=sensor,
                kind=kind,
                time_us=time_us,
                values=reading.features,
                waveform=reading.waveform,
                picture=reading.picture,
            ),
            State(
                cell=cell,
                sensor=sensor,
                kind=kind,
                time_us=time_us,
                state=reading.state,
                health=reading.health,
                detail=reading.detail,
                quality=reading.quality,
                sees_breathing=reading.sees_breathing,
                last_breath_us=reading.last_breath_us,
                own_counter_s=reading.own_counter_s,
                conditions=list(reading.conditions),
                breathing_bpm=breathing.bpm,
                breathing_quality=breathing.quality,
                heart_bpm=heart.bpm,
                heart_quality=heart.quality,
                lost=lost,
            ),
            Rates(
                cell=cell,
                sensor=sensor,
                kind=kind,
                time_us=time_us,
                expires_us=time_us + READING_LIFE_US,
                breathing_bpm=breathing.bpm,
                breathing_quality=breathing.quality,
                breathing_reason=breathing.reason,
                heart_bpm=heart.bpm,
                heart_quality=heart.quality,
                heart_reason=heart.reason,
            ),
        )
