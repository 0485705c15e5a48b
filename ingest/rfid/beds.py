"""Sorts one reader's reads into frames for the cells that it serves. No I/O, whatever the protocol."""

import math
from collections.abc import Sequence
from typing import Annotated, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from ingest.adapter import Publish, SensorConfig, Source
from ingest.link import Report, reporter
from ingest.rfid import BAND, CHANNELS
from ingest.rfid.epc import checked_epc
from schemas.records import SECOND_US, Frame, Health

FRAME_S = 0.5
_SILENT_US = 3 * SECOND_US  # the longest gap in the public recordings is half of this
_NO_TAG_US = 10 * SECOND_US  # until then it may be a passing arm
_CLOCK_WINDOW_US = 10 * SECOND_US
_LONGEST_FRAME_US = 60 * SECOND_US  # a stamp from further back is a wrong one
_CLOCK_STEP_US = 2 * SECOND_US

Epc = Annotated[str, AfterValidator(checked_epc)]


class TagConfig(SensorConfig):
    tag: Epc
    reference_tags: Annotated[list[Epc], Field(max_length=8)] = Field(default_factory=list)
    antenna: Annotated[int, Field(ge=1, le=32)] = 1

    @model_validator(mode="after")
    def _distinct_tags(self) -> Self:
        if len({self.tag, *self.reference_tags}) <= len(self.reference_tags):
            raise ValueError(
                "a tag is listed twice. The band goes in tag, and every other once in reference_tags"
            )
        return self

    def claims(self) -> list[str]:
        return [f"the tag {self.tag}"]


Config = TypeVar("Config", bound=TagConfig)


class Read(NamedTuple):
    epc: str
    reader_us: int | None
    """By the reader's own clock, whatever that is set to."""
    antenna: int | None
    rssi_dbm: float = math.nan
    phase_rad: float = math.nan
    doppler_hz: float = math.nan
    channel: float = math.nan
    frequency_mhz: float = math.nan


class ReaderClock:
    """Keeps the spacing of the reader's stamps, which the network would blur, at the host's time of day.

    No read arrives before it was made, so the smallest difference between the two clocks is the best one.
    """

    def __init__(self) -> None:
        self._offset_us: int | None = None
        self._least_lag_us = self._window_us = self._stamp_us = 0

    def host_us(self, stamp_us: int | None, arrived_us: int) -> int:
        if stamp_us is None:
            return arrived_us
        lag_us = arrived_us - stamp_us - (self._offset_us or 0)
        went_back, self._stamp_us = stamp_us < self._stamp_us - _CLOCK_STEP_US, stamp_us
        if self._offset_us is None or went_back or lag_us < 0:
            self._offset_us, self._least_lag_us, self._window_us = arrived_us - stamp_us, 0, arrived_us
        elif (
            arrived_us - self._window_us > _CLOCK_WINDOW_US
        ):  # the reader's clock runs slow, or the host's was set
            self._offset_us += min(self._least_lag_us, lag_us)
            self._least_lag_us, self._window_us = lag_us - min(self._least_lag_us, lag_us), arrived_us
        else:
            self._least_lag_us = min(self._least_lag_us, lag_us)
        return stamp_us + self._offset_us


class _Bed:
    def __init__(self, source: Source[Config], now_us: int) -> None:
        self.config: TagConfig = source.config
        self.framer = source.framer
        self.rows: list[tuple[int, tuple[float, ...]]] = []
        self.band_us, self.reference_us, self.sent_us, self.reported_us = now_us, 0, 0, 0


class Beds:
    """Make a new one for each connection."""

    def __init__(self, sources: Sequence[Source[Config]], now_us: int) -> None:
        self._beds = [_Bed(source, now_us) for source in sources]
        self._by_epc: dict[str, list[tuple[_Bed, int]]] = {}
        for bed in self._beds:
            for number, epc in enumerate((bed.config.tag, *bed.config.reference_tags), BAND):
                self._by_epc.setdefault(epc, []).append((bed, number))
        self._clock = ReaderClock()
        self._lost = 0
        self.unplugged: set[int] = set()
        """Antennas that the reader says are not connected."""

    def add(self, read: Read, arrived_us: int) -> None:
        time_us = self._clock.host_us(read.reader_us, arrived_us)
        for bed, number in self._by_epc.get(read.epc, ()):
            # Through another cell's antenna the same breath has another size and sign.
            if read.antenna in (bed.config.antenna, None):
                bed.rows.append((time_us, (*read[3:], bed.config.antenna, number)))
                if number == BAND:
                    bed.band_us = arrived_us
                else:
                    bed.reference_us = arrived_us

    def note_loss(self) -> None:
        self._lost += 1

    def flush(self, now_us: int) -> list[Frame]:
        """Call every FRAME_S while the reader is known to be there."""
        frames, lost, self._lost = [], self._lost, 0
        for bed in self._beds:
            rows, bed.rows, bed.band_us = bed.rows, [], min(bed.band_us, now_us)
            if now_us - bed.band_us > _SILENT_US:
                if abs(now_us - bed.reported_us) >= SECOND_US:
                    frames.append(bed.framer.report(now_us, *self._why_silent(bed, now_us)))
                    bed.reported_us = now_us
            elif rows:
                frames.append(_frame(bed, rows, lost))
        return frames

    def _why_silent(self, bed: _Bed, now_us: int) -> tuple[Health, str]:
        if bed.config.antenna in self.unplugged:
            return "fault", f"antenna {bed.config.antenna} of the reader is not connected"
        cause = "the reader works, but the band does not answer"
        if bed.config.reference_tags:
            heard = now_us - bed.reference_us <= _SILENT_US
            cause = (
                "a reference tag answers, so the band is off or broken"
                if heard
                else f"{cause}, nor any reference tag"
            )
        return "fault" if now_us - bed.band_us > _NO_TAG_US else "blind", f"no tag: {cause}"


def _frame(bed: _Bed, rows: list[tuple[int, tuple[float, ...]]], lost: int) -> Frame:
    rows.sort(key=lambda row: row[0])
    times_us = np.array([time_us for time_us, _ in rows], np.int64)
    # A clock that is corrected a little must not start a new stream; one that was set must.
    if bed.sent_us - times_us[0] < _CLOCK_STEP_US:
        times_us = np.maximum(times_us, bed.sent_us)
    times_us = np.maximum(times_us, times_us[-1] - _LONGEST_FRAME_US)
    bed.sent_us = int(times_us[-1])
    return bed.framer.frame(times_us, [values for _, values in rows], CHANNELS, lost=lost)


def reader_reporter(sources: Sequence[Source[Config]], publish: Publish) -> Report:
    """Its causes blame the reader, so that nobody goes looking for a tag."""
    report = reporter(sources, publish)
    return lambda health, cause: report(
        health, f"{'no reader' if health == 'offline' else 'reader fault'}: {cause}"
    )
