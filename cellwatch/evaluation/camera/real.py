"""Scores on public recordings."""

import csv
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

from cellwatch.evaluation.camera.runs import Run, run
from cellwatch.evaluation.measures import percent, rate_error
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import Span, read_truth
from ingest.camera import opencv
from ingest.files import camera
from ingest.files.recording import ReadOptions
from ingest.files.text import read_lines
from processors.camera.variability import beat_spread
from schemas.errors import InputError

Runs = Mapping[Path, Run]


def _runs(trial: Trial, spans: Sequence[Span]) -> dict[str, Runs]:
    recordings = {file: list(camera.read(file, ReadOptions())) for file in {span.file for span in spans}}
    return {
        method: {file: run(blocks, method) for file, blocks in recordings.items()} for method in trial.methods
    }


def _rates(runs: Runs, span: Span) -> list[float | None]:
    return [row.heart_bpm for row in runs[span.file].rows if span.start_s < row.t <= span.end_s]


def _mean_rate(runs: Runs, span: Span) -> float | None:
    given = [bpm for bpm in _rates(runs, span) if bpm is not None]
    return fmean(given) if given else None


def _coverage(runs: Runs) -> float | None:
    rows = [row for found in runs.values() for row in found.rows]
    return percent(sum(row.heart_bpm is not None for row in rows), len(rows))


def _faces(trial: Trial, folder: Path) -> Iterator[Score]:
    """A reading describes the seconds before it, so a window is set against the reading at its end."""
    truth = read_truth(folder)
    colour = {span.file: "r" in next(camera.read(span.file, ReadOptions())).channels for span in truth}
    for is_colour, what, target in ((True, "RGB traces", 1), (False, "pulse waves", 2)):
        spans = [span for span in truth if colour[span.file] == is_colour]
        if not spans:
            continue
        runs = _runs(trial, spans)
        pairs = {m: [([None, *_rates(runs[m], s)][-1], float(s.value)) for s in spans] for m in runs}
        at_end = {m: rate_error(pairs[m]) for m in runs}
        over = {m: rate_error([(_mean_rate(runs[m], s), float(s.value)) for s in spans]) for m in runs}
        score = partial(Score, "real", f"{folder.name}, {what}, {len(spans)} windows")
        yield score(
            "heart error at a window's end, /min",
            {m: at_end[m].mean for m in runs},
            at_most=target,
            pairs=pairs,
        )
        yield score("windows with a rate at the end, %", {m: at_end[m].coverage_percent for m in runs})
        yield score("error of the mean over a window, /min", {m: over[m].mean for m in runs})
        yield score("seconds with a rate, %", {m: _coverage(runs[m]) for m in runs})


def _fingers(trial: Trial, folder: Path) -> Iterator[Score]:
    truth = read_truth(folder)
    runs = _runs(trial, truth)
    score = partial(Score, "real", f"{folder.name}, {len(truth)} recordings")
    pairs = {m: [(_mean_rate(runs[m], span), float(span.value)) for span in truth] for m in runs}
    means = {m: rate_error(pairs[m]).mean for m in runs}
    yield score("error of the mean rate, /min", means, at_most=1.5, pairs=pairs)
    yield score("seconds with a rate, %", {m: _coverage(runs[m]) for m in runs}, at_least=80)
    if not (folder / "hrv.csv").is_file():
        return
    for place, (name, target) in enumerate((("rmssd_ms", 15), ("sdnn_ms", None))):
        strap = _strap(folder, name)
        pairs = {
            m: [
                (beat_spread(r.periods, 0, math.inf)[place], strap[f])
                for f, r in runs[m].items()
                if f in strap
            ]
            for m in runs
        }
        errors = {m: rate_error(pairs[m]) for m in runs}
        label = name.removesuffix("_ms").upper()
        yield score(f"{label} error, ms", {m: errors[m].mean for m in runs}, at_most=target, pairs=pairs)
        yield score(f"recordings with an {label}, %", {m: errors[m].coverage_percent for m in runs})


def _strap(folder: Path, name: str) -> dict[Path, float]:
    rows = csv.DictReader(read_lines(folder / "hrv.csv"))
    try:
        return {folder / row["file"]: float(row[name]) for row in rows}
    except (KeyError, TypeError, ValueError, csv.Error):
        raise InputError(f"{folder / 'hrv.csv'}, line {rows.line_num}: expected file and {name}") from None


def _refusals(trial: Trial, folder: Path) -> Iterator[Score]:
    truth = read_truth(folder)
    if not opencv.is_installed():
        yield Score("real", folder.name, "not scored: needs the extra `video`", {})
        return
    wrong = {
        method: [bpm is not None and abs(bpm - float(s.value)) > 15 for s in truth for bpm in _rates(runs, s)]
        for method, runs in _runs(trial, truth).items()
    }
    shares = {method: percent(sum(seconds), len(seconds)) for method, seconds in wrong.items()}
    yield Score(
        "real", f"{folder.name}, {len(truth)} videos", "seconds over 15 /min off, %", shares, at_most=2
    )


def scores(trial: Trial) -> Iterator[Score]:
    for name, part in (("rppg-ubfc", _faces), ("ppg-finger-rr", _fingers), ("rppg-skin-video", _refusals)):
        if folder := trial.data_set(name):
            yield from part(trial, folder)
