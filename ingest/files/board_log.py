"""A saved copy of what a board printed. Damage is left out and counted, as it is live."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ingest.files.recording import Block, ReadOptions
from ingest.files.text import Text
from ingest.infrared import Kind, channels_of
from ingest.infrared.decoder import Decoder, Sample
from ingest.infrared.sentences import CLOCK_WRAP_MS
from schemas.errors import InputError

RATES_HZ: dict[Kind, tuple[float, float]] = {"pir": (8.0, 20_000.0), "thermopile": (0.5, 200.0)}
_GRIDEYE_HZ = 2.2  # the pace of the board that prints this format
_LONGEST_STEP_MS = 3_600_000
_RESET_MS = 2000  # how long a board takes to start again; its clock cannot say
_BLOCK = 1000


def read_log(kind: Kind, path: Path, text: Text, options: ReadOptions) -> Iterator[Block]:
    timed = _timed(kind, path, text, options)
    for count, run in itertools.groupby(timed, lambda sample: len(sample[1])):
        yield from _blocks(run, channels_of(count))


def _blocks(timed: Iterator[tuple[float, list[float]]], channels: tuple[str, ...]) -> Iterator[Block]:
    while block := list(itertools.islice(timed, _BLOCK)):
        times_s, samples = zip(*block, strict=True)
        yield Block(np.array(times_s), np.array(samples), channels)


def _timed(kind: Kind, path: Path, text: Text, options: ReadOptions) -> Iterator[tuple[float, list[float]]]:
    decoder, unread = Decoder(kind), list[float]()
    rate_hz, time_s, first_bad, lines = options.rate_hz, 0.0, 0, 0
    options.check_rate(path, RATES_HZ[kind])
    before: Sample | None = None
    turns = itertools.count()
    for lines, line in enumerate(text.lines(), 1):
        for sample in decoder.push(line):
            if before is None and sample.values is None:
                continue
            if sample.clock_ms is None or options.rate_hz:
                rate_hz = rate_hz or _assumed_hz(decoder, f"{path}, line {lines}", options)
                time_s = max(time_s, next(turns) / rate_hz)
            elif before and before.clock_ms is not None:
                step_ms = (sample.clock_ms - before.clock_ms) % CLOCK_WRAP_MS
                if not step_ms:
                    continue
                time_s = round(time_s + (step_ms if step_ms < _LONGEST_STEP_MS else _RESET_MS) / 1000, 3)
            before, unread = sample, [math.nan] * len(sample.values or unread)
            yield time_s, list(sample.values or unread)
        if decoder.bad_lines and not first_bad:
            first_bad = lines
    if before is None:
        cause = decoder.complaint or f"no whole {kind} sample with a right checksum"
        raise InputError(f"{path}, lines 1 to {lines}: {cause}")
    if decoder.bad_lines:
        options.note(
            f"{path}: {decoder.bad_lines} bad lines of {lines} left out, the first at line {first_bad}"
        )


def _assumed_hz(decoder: Decoder, place: str, options: ReadOptions) -> float:
    if decoder.format != "grideye":
        raise InputError(f"{place}: the lines hold no times. Give the pictures a second with --rate HZ")
    options.note(
        f"{place}: $GRIDEYE lines hold no times, and are read as {_GRIDEYE_HZ} pictures a second; see --rate"
    )
    return _GRIDEYE_HZ
