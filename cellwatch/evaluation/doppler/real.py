"""Scores on public recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from cellwatch.analysis.offline import Row, analyze
from cellwatch.evaluation.measures import RateError, alarm_starts, percent, rate_error
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import Span, read_truth
from ingest.files import doppler
from ingest.files.recording import Block, ReadOptions
from processors.doppler.methods import METHODS


def read(path: Path, options: ReadOptions | None = None) -> list[Block]:
    return list(doppler.read(path, options or ReadOptions()))


def run(blocks: Sequence[Block], method: str) -> list[Row]:
    return list(analyze(blocks, METHODS[method]))


def joined(first: Sequence[Block], second: Sequence[Block]) -> tuple[list[Block], float]:
    """One recording after the other, and when the second begins."""
    join_s = float(2 * first[-1].times_s[-1] - first[-1].times_s[-2])
    return [*first, *(replace(block, times_s=block.times_s + join_s) for block in second)], join_s


def _rate_errors(
    trial: Trial, spans: Sequence[Span], from_s: float, options: ReadOptions | None = None
) -> dict[str, RateError]:
    recordings = [(span, read(span.file, options)) for span in spans]
    return {
        method: rate_error(
            [
                (getattr(row, span.quantity), float(span.value))
                for span, blocks in recordings
                for row in run(blocks, method)
                if row.t >= from_s
            ]
        )
        for method in trial.methods
    }


def _paced(trial: Trial, folder: Path) -> Iterator[Score]:
    truth = read_truth(folder)
    breathing, empty = (
        [span for span in truth if span.quantity == quantity] for quantity in ("breathing_bpm", "state")
    )
    errors = _rate_errors(trial, breathing, from_s=30)
    score = partial(Score, "real", f"{folder.name}, {len(breathing)} recordings")
    yield score("breathing error, /min", {m: error.mean for m, error in errors.items()}, at_most=0.3)
    yield score(
        "seconds with a rate, %", {m: error.coverage_percent for m, error in errors.items()}, at_least=90
    )
    for span in empty:
        nobody = read(span.file)
        rows = {method: run(nobody, method) for method in trial.methods}
        rated = {
            m: sum(row.breathing_bpm is not None or row.heart_bpm is not None for row in rows[m])
            for m in rows
        }
        score = partial(Score, "real", f"{folder.name}, {span.file.stem}")
        yield score("seconds with any rate", rated, at_most=0)
        yield score(
            "alarm raised at, s",
            {m: min(alarm_starts(rows[m], "no_breathing"), default=None) for m in rows},
            at_least=0,
        )

        joins = [joined(read(first.file), nobody) for first in breathing]
        delays_s = {
            m: [
                t - join_s
                for blocks, join_s in joins
                for t in alarm_starts(run(blocks, m), "no_breathing")[:1]
            ]
            for m in rows
        }
        score = partial(Score, "real", f"{folder.name}, breathing joined to it")
        yield score(
            "joins that alarm, %", {m: percent(len(delays_s[m]), len(joins)) for m in rows}, at_least=100
        )
        yield score(
            "earliest, s after the join", {m: min(delays_s[m], default=None) for m in rows}, at_least=40
        )
        yield score("latest, s after the join", {m: max(delays_s[m], default=None) for m in rows}, at_most=50)


def _heart(trial: Trial, folder: Path) -> Iterator[Score]:
    truth = read_truth(folder)
    moving = {span.file for span in truth if span.value == "motion"}
    at_rest = [span for span in truth if span.quantity == "heart_bpm" and span.file not in moving]
    errors = _rate_errors(trial, at_rest, 20, ReadOptions(rate_hz=2000, columns=("i", "q")))
    score = partial(Score, "real", f"{folder.name}, {len(at_rest)} recordings at rest")
    yield score("heart error, /min", {m: error.mean for m, error in errors.items()}, at_most=2)
    yield score(
        "seconds with a rate, %", {m: error.coverage_percent for m, error in errors.items()}, at_least=70
    )


def _long_run(trial: Trial, folder: Path) -> Iterator[Score]:
    recordings = [read(file) for file in {span.file for span in read_truth(folder)}]
    alarms = {
        m: sum(len(alarm_starts(run(blocks, m), "no_breathing")) for blocks in recordings)
        for m in trial.methods
    }
    yield Score("real", folder.name, "no_breathing alarms", alarms, at_most=0)


def scores(trial: Trial) -> Iterator[Score]:
    for name, part in (("paced-28ghz", _paced), ("cw-61ghz-ecg", _heart), ("cw-iq-15min", _long_run)):
        if folder := trial.data_set(name):
            yield from part(trial, folder)
