"""Scores on the real PIR and thermopile recordings, each read as a stream."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from cellwatch.analysis.offline import Row
from cellwatch.evaluation.infrared.runs import raters, rows_of, watchers
from cellwatch.evaluation.measures import alarm_starts, percent
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import Span, read_truth
from ingest.files import pir, thermopile
from ingest.files.recording import ReadOptions
from ingest.files.text import read_lines
from ingest.infrared import Kind
from ingest.infrared.decoder import Decoder

_CLIP_HZ = 10  # the bedside clips hold no times; this is their authors' figure
_SEEN_PEOPLE = "p01-02"  # of the falls; the thresholds were chosen without the others

Runs = dict[str, dict[Path, list[Row]]]
"""By method, then by file."""


def _run(kind: Kind, trial: Trial, spans: Sequence[Span], rate_hz: float | None = None) -> Runs:
    read = pir.read if kind == "pir" else thermopile.read
    runs: Runs = {method: {} for method in trial.methods}
    for file in dict.fromkeys(span.file for span in spans):
        blocks = list(read(file, ReadOptions(rate_hz=rate_hz)))
        for method, files in runs.items():
            files[file] = rows_of(kind, method, blocks)
    return runs


def _within(files: dict[Path, list[Row]], span: Span) -> list[Row]:
    """The seconds that end in the span."""
    return files[span.file][max(0, math.ceil(span.start_s) - 1) : math.floor(span.end_s)]


def _commonest(rows: Sequence[Row]) -> str:
    return Counter(row.state for row in rows).most_common(1)[0][0] if rows else "unknown"


def _convulsions(source: str, trial: Trial, runs: Runs) -> Score:
    counts = {
        m: sum(len(alarm_starts(rows, "convulsion")) for rows in runs[m].values()) for m in watchers(trial)
    }
    return Score("real", source, "convulsion alarms", counts, at_most=0)


def _rates_when_empty(source: str, trial: Trial, runs: Runs, spans: Sequence[Span]) -> Score:
    shares = {}
    for method in raters(trial):
        rows = [row for span in spans if span.value == "empty" for row in _within(runs[method], span)]
        shares[method] = percent(sum((r.breathing_bpm, r.heart_bpm) != (None, None) for r in rows), len(rows))
    return Score("real", source, "empty seconds with a rate, %", shares, at_most=1)


def pir_scores(trial: Trial) -> Iterator[Score]:
    if not (folder := trial.data_set("pir-analog")):
        return
    spans = read_truth(folder)
    runs, moves = _run("pir", trial, spans), [span for span in spans if span.value == "motion"]
    source = f"pir-analog, {len(moves)} motion spans"
    seen = {
        m: percent(
            sum(any(r.state == "motion" for r in _within(runs[m], span)) for span in moves), len(moves)
        )
        for m in watchers(trial)
    }
    yield Score("real", source, "motion spans seen, %", seen, at_least=100)
    yield _rates_when_empty(source, trial, runs, spans)
    yield _convulsions(source, trial, runs)


def thermopile_scores(trial: Trial) -> Iterator[Score]:
    yield from grideye_scores(trial)
    if "default" in trial.methods:
        yield from fall_scores(replace(trial, methods=["default"]))
        yield from _bed_scores(replace(trial, methods=["default"]))


def fall_scores(trial: Trial) -> Iterator[Score]:
    if not (folder := trial.data_set("thermal-falls-16x16")):
        return
    lying = [span for span in read_truth(folder) if span.value == "still"]
    for part, seen in (("the other people", False), ("the people that set the thresholds", True)):
        if not (spans := [span for span in lying if span.file.name.startswith(_SEEN_PEOPLE) == seen]):
            continue
        files = _run("thermopile", trial, spans)["default"]
        states = [{row.state for row in _within(files, span)} for span in spans]
        score = partial(Score, "real", f"{folder.name}, {len(spans)} lying spans of {part}")
        found = sum(not own & {"empty", "unknown"} for own in states)
        yield score("found in every second, %", {"default": percent(found, len(spans))}, at_least=90)
        yield score(
            "called empty in any second", {"default": sum("empty" in own for own in states)}, at_most=0
        )


def _bed_scores(trial: Trial) -> Iterator[Score]:
    if not (folder := trial.data_set("thermal-bed-4x4")):
        return
    spans = [span for span in read_truth(folder) if span.value == "still"]
    nights = _run("thermopile", trial, spans)["default"].values()
    score = partial(Score, "real", f"{folder.name}, {sum(map(len, nights)) // 60} min asleep under a blanket")
    for measure, kinds, most in (
        ("life alarms", ("no_breathing", "breathing_rate", "convulsion"), 0),
        ("times not monitored", ("not_monitored",), None),
    ):
        yield score(
            measure, {"default": sum(len(alarm_starts(rows, *kinds)) for rows in nights)}, at_most=most
        )
    yield score(
        "seconds called empty",
        {"default": sum(r.state == "empty" for rows in nights for r in rows)},
        at_most=0,
    )


def grideye_scores(trial: Trial) -> Iterator[Score]:
    if not (folder := trial.data_set("thermal-grideye")):
        return
    for part, rate_hz, target in (("ceiling", None, 90), ("bedside", _CLIP_HZ, None)):
        if not (spans := [span for span in read_truth(folder) if span.file.parent.name == part]):
            continue
        runs, source = (
            _run("thermopile", trial, spans, rate_hz),
            f"thermal-grideye {part}, {len(spans)} spans",
        )
        right = {
            m: percent(sum(_commonest(_within(runs[m], span)) == span.value for span in spans), len(spans))
            for m in watchers(trial)
        }
        yield Score("real", source, "spans right by their commonest state, %", right, at_least=target)
        yield _convulsions(source, trial, runs)
        if part == "ceiling":
            yield _rates_when_empty(source, trial, runs, spans)
    for log in sorted(folder.glob("serial/*.log")):
        decoder = Decoder("thermopile")
        pictures = sum(sample.values is not None for line in read_lines(log) for sample in decoder.push(line))
        if decoder.bad_lines > 1:
            source = f"thermal-grideye {log.name}, {pictures} pictures read"
            yield Score("real", source, "bad lines counted", {"default": decoder.bad_lines})
