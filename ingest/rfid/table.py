"""Reads as rows of text, under names from which the file reader takes each unit."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ingest.adapter import SensorConfig
from ingest.files.rfid import Reads
from ingest.rfid import BAND, CHANNELS
from ingest.rfid.beds import TagConfig
from schemas.records import SECOND_US, Frame, Record

COLUMNS = ("time_s", "epc", *CHANNELS[:-1])


@dataclass(frozen=True)
class Band:
    """One RFID sensor of a running site."""

    cell: str
    config: SensorConfig

    def frames(self, records: Iterable[Record]) -> Iterator[Frame]:
        """Its own that hold reads. A malformed one is the workers' to report."""
        for record in records:
            if isinstance(record, Frame) and (record.cell, record.sensor) == (self.cell, self.config.id):
                with suppress(ValueError):
                    if tuple(record.channels) == CHANNELS and len(record.unpack()[0]):
                        yield record

    def reads(self, frame: Frame) -> Reads:
        """In Unix time. Frames only number their tags; one that the site file lacks is called by its number."""
        config, (times_us, samples) = self.config, frame.unpack()
        epcs = dict(enumerate([config.tag, *config.reference_tags] if isinstance(config, TagConfig) else []))
        known = samples[:, -1] >= BAND
        names = [epcs.get(tag, f"tag{tag:.0f}") for tag in samples[known, -1].tolist()]
        return Reads(times_us[known] / SECOND_US, samples[known, :-1].astype(float), np.array(names, str))


def rows(reads: Reads) -> Iterator[list[str]]:
    """In the order of COLUMNS. What the reader did not report is empty."""
    for time_s, epc, values in zip(
        reads.times_s.tolist(), reads.epcs.tolist(), reads.values.tolist(), strict=True
    ):
        yield [
            f"{time_s:.6f}",
            epc or "tag0",
            *(f"{value:.7g}" if math.isfinite(value) else "" for value in values),
        ]


def lines(reads: Reads) -> str:
    return "".join(",".join(row) + "\n" for row in rows(reads))
