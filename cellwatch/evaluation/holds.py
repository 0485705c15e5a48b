"""Scores of either radar on real people at 60 GHz: breath holds, deep breathing, and a walker."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path

from cellwatch.analysis.offline import Row, analyze_all
from cellwatch.evaluation.measures import alarm_starts, percent, rate_error
from cellwatch.evaluation.people import HALVES, count_people, is_sealed
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import Span, read_truth
from ingest.files.recording import Reader, ReadOptions
from processors.processor import Method

LIFE_ALARMS = ("no_breathing", "breathing_rate", "heart_rate", "convulsion")
_RATE_FROM_S = 20
_LONG_HOLD_S, _EARLIEST_S, _LATEST_S = 11, 5, 3
Runs = dict[Path, list[Row]]


def run(files: Sequence[Path], read: Reader, method: Method, profile: str) -> Runs:
    return dict(
        zip(files, analyze_all([read(file, ReadOptions()) for file in files], method, profile), strict=True)
    )


def alarmed(runs: Runs, files: Sequence[Path]) -> list[Path]:
    return [file for file in files if alarm_starts(runs[file], *LIFE_ALARMS)]


def is_caught(hold: Span, rows: Sequence[Row]) -> bool:
    starts = alarm_starts(rows, "no_breathing")
    return any(hold.start_s + _EARLIEST_S <= t <= hold.end_s + _LATEST_S for t in starts)


def half_scores(
    source: str, truth: Sequence[Span], read: Reader, methods: Mapping[str, Method]
) -> Iterator[Score]:
    files = sorted({span.file for span in truth})
    holds = [span for span in truth if span.value == "breath_hold"]
    plain = [file for file in files if file not in {hold.file for hold in holds}]
    long = [hold for hold in holds if hold.end_s - hold.start_s >= _LONG_HOLD_S]
    standard, high, infant = (
        {name: run(chosen, read, method, profile) for name, method in methods.items()}
        for profile, chosen in (
            ("standard", files),
            ("high", plain),
            ("infant", [hold.file for hold in long]),
        )
    )
    score = partial(Score, "real", f"{source}: {count_people(files)} people")
    yield score(
        f"of {len(plain)} recordings without a hold, with a standard alarm",
        {m: len(alarmed(standard[m], plain)) for m in methods},
        at_most=0,
    )
    yield score(
        "with a high alarm, %",
        {m: percent(len(alarmed(high[m], plain)), len(plain)) for m in methods},
        at_most=5,
    )
    breathing = [
        (span.file, t)
        for span in truth
        if span.value == "still"
        for t in range(
            max(_RATE_FROM_S, int(span.start_s) + 1),
            min(int(span.end_s), *(len(r[span.file]) for r in standard.values())) + 1,
        )
    ]
    rated = {
        m: sum(standard[m][file][t - 1].breathing_bpm is not None for file, t in breathing) for m in methods
    }
    yield score(
        f"seconds of breathing with a rate, from {_RATE_FROM_S} s, %",
        {m: percent(rated[m], len(breathing)) for m in methods},
        at_least=70,
    )
    pairs = {
        m: [
            (row.breathing_bpm, float(span.value))
            for span in truth
            if span.quantity == "breathing_bpm"
            for row in standard[m][span.file][int(span.end_s) - 5 : int(span.end_s)]
        ]
        for m in methods
    }
    yield score(
        "error against model-labelled rates, /min",
        {m: rate_error(pairs[m]).mean for m in methods},
        pairs=pairs,
    )
    yield score(
        f"of {len(long)} holds of {_LONG_HOLD_S} s or more, caught under infant, %",
        {m: percent(sum(is_caught(hold, infant[m][hold.file]) for hold in long), len(long)) for m in methods},
        at_least=75,
    )


def scores(trial: Trial, form: str, read: Reader, every: Mapping[str, Method]) -> Iterator[Score]:
    """`form` is the sets' subfolder for this sensor."""
    methods = {name: every[name] for name in trial.methods if name in every}
    if not methods:
        return
    if folder := trial.data_set("fmcw-60ghz-holds"):
        for sealed, half in HALVES.items():
            truth = [
                s for s in read_truth(folder) if s.file.parent.name == form and is_sealed(s.file) == sealed
            ]
            if truth:
                yield from half_scores(f"{folder.name}, {half}", truth, read, methods)
    for name in ("fmcw-60ghz-close", "pulsed-zones-walk") if form == "iq" else ("fmcw-60ghz-close",):
        if folder := trial.data_set(name):
            files = sorted({s.file for s in read_truth(folder) if s.file.parent in (folder, folder / form)})
            counts = {m: len(alarmed(run(files, read, methods[m], "high"), files)) for m in methods}
            yield Score("real", name, f"of {len(files)} recordings, with a high alarm", counts, at_most=0)
