"""Ranks the published window features by how well each alone tells breathing from a pause."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from cellwatch.analysis.seconds import seconds_of
from cellwatch.evaluation.truth import Span
from ingest.files.recording import Block
from processors.processor import Floats
from processors.rfid.published.signals import RATE_HZ, Signals
from processors.rfid.published.t_test import strongest_lines
from processors.rfid.reads import RSSI, reads_of
from schemas.records import SECOND_US

FEATURES = (
    "mean",
    "median",
    "minimum",
    "maximum",
    "spread",
    "skew",
    "kurtosis",
    "mean frequency",
    "strongest line",
)
_FEWEST_WINDOWS = 3


@dataclass(frozen=True)
class Ranking:
    ratios: Floats
    """A row for the strength as read and one for it Kalman-filtered; a column for each of FEATURES."""
    breathing: int
    paused: int
    """How many windows of each it rests on."""


def fisher_ratio(first: Floats, second: Floats) -> Floats:
    """Of each column: the squared distance of the means, over the sum of the variances."""
    ratios: Floats = (first.mean(axis=0) - second.mean(axis=0)) ** 2 / (
        first.var(axis=0) + second.var(axis=0) + 1e-12
    )
    return ratios


def rank(blocks: Iterable[Block], spans: Sequence[Span], window_s: int) -> Ranking | None:
    """For one recording, since sign and size differ with each wearer. None unless it has both kinds of window."""
    found: dict[bool, list[Floats]] = {True: [], False: []}
    for end_s, features in _windows(blocks, window_s):
        kinds = {
            _is_breathing(span) for span in spans if span.start_s <= end_s - window_s and end_s <= span.end_s
        }
        if len(kinds := kinds - {None}) == 1:
            found[bool(kinds.pop())].append(features)
    if min(map(len, found.values())) < _FEWEST_WINDOWS:
        return None
    return Ranking(
        fisher_ratio(np.array(found[True]), np.array(found[False])), len(found[True]), len(found[False])
    )


def _is_breathing(span: Span) -> bool | None:
    if span.quantity == "breathing_bpm":
        return float(span.value) > 0
    return {"still": True, "breath_hold": False}.get(span.value)


def _windows(blocks: Iterable[Block], window_s: int) -> Iterator[tuple[int, Floats]]:
    signals = Signals()
    for second in seconds_of(blocks):
        reads, end_s = reads_of(second), second.end_us // SECOND_US
        if len(reads := reads.only(~np.isnan(reads.signals[:, RSSI]))):
            signals.push(second, reads, end_s)
            if signals.length_s >= window_s:
                yield (
                    end_s,
                    np.array(
                        [_features(signals.power_db(window_s)), _features(signals.filtered_db(window_s))]
                    ),
                )


def _features(values: Floats) -> list[float]:
    standard = (values - values.mean()) / (values.std() + 1e-12)
    lines = np.abs(scipy.fft.rfft(standard))
    return [
        values.mean(),
        float(np.median(values)),
        values.min(),
        values.max(),
        values.std(),
        (standard**3).mean(),
        (standard**4).mean(),
        lines @ scipy.fft.rfftfreq(len(values), 1 / RATE_HZ) / (lines.sum() + 1e-12),
        strongest_lines(values).mean(),
    ]
