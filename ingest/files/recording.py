"""What every file reader yields, and how that becomes frames."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ingest.framer import Framer
from schemas.errors import InputError
from schemas.records import SECOND_US, Frame

LONGEST_GAP_S = 86_400  # a longer one is a clock that was set, and each of its seconds would be printed


@dataclass(frozen=True)
class ReadOptions:
    """The command line's options for reading a file."""

    rate_hz: float | None = None
    columns: Sequence[str] = ()
    time_unit: str | None = None
    tag: str | None = None
    note: Callable[[str], None] = lambda _: None
    """Tells the person what was assumed or left out."""

    def check_rate(self, path: Path, rates_hz: tuple[float, float]) -> None:
        lowest_hz, highest_hz = rates_hz
        if self.rate_hz is not None and not lowest_hz <= self.rate_hz <= highest_hz:
            raise InputError(f"{path}: --rate must be {lowest_hz:g} to {highest_hz:g} Hz for this sensor")


@dataclass(frozen=True)
class Block:
    """Consecutive rows of a recording; at least one."""

    times_s: NDArray[np.float64]
    """Since the recording's first sample, never decreasing."""
    samples: NDArray[np.floating[Any]]
    channels: Sequence[str]
    attributes: Mapping[str, str] = field(default_factory=dict)
    blind: str | None = None
    """Why these rows say nothing about the room, if the device only filled them in."""


Reader = Callable[[Path, ReadOptions], Iterator[Block]]
"""Streams a file in bounded memory. Raises InputError and nothing else."""


def to_frames(blocks: Iterable[Block], framer: Framer, start_us: int, frame_s: float) -> Iterator[Frame]:
    """Frames of at most `frame_s` each, then the end of the stream."""
    for block in blocks:
        yield from cut_frames(block, framer, start_us, frame_s)
    yield framer.end()


def cut_frames(block: Block, framer: Framer, start_us: int, frame_s: float) -> Iterator[Frame]:
    times_us = np.rint(block.times_s * SECOND_US).astype(np.int64)
    if block.blind:
        for row in np.unique(times_us // SECOND_US, return_index=True)[1]:
            yield framer.report(start_us + int(times_us[row]), "blind", block.blind)
        return
    cuts = np.flatnonzero(np.diff(times_us // round(frame_s * SECOND_US))) + 1
    for times, samples in zip(np.split(times_us, cuts), np.split(block.samples, cuts), strict=True):
        yield framer.frame(start_us + times, samples, block.channels, block.attributes)
