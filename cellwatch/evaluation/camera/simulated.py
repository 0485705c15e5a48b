"""Scores on simulated people. They are colour traces: video and its compression are not in these figures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cellwatch.evaluation.camera.runs import run
from cellwatch.evaluation.measures import alarm_starts, percent, rate_error
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.camera.face import TONES, Phase, Sitter, sit
from cellwatch.simulator.seeds import generator
from processors.camera.variability import epochs, mean_of

_PEOPLE, _SEGMENT_S = 48, 180
_TRIED, _CHANGE_S, _TRIAL_S = 12, 30, 120
_MEASURES = {
    "heart_period_ms": ("heart period", "ms", 0.99),
    "rsa_ln_ms2": ("RSA", "ln ms2", 0.95),
    "lf_ln_ms2": ("LF", "ln ms2", None),
    "rmssd_ms": ("RMSSD", "ms", None),
}
Pairs = list[tuple[float | None, float]]


@dataclass(frozen=True)
class _Result:
    tone: int
    heart: Pairs
    breathing: Pairs
    alarms: int
    segments: dict[str, Pairs]
    """For each measure, the camera's value and the true one in the baseline and in the task."""


def _watch(seed: int, method: str, phase: Phase, number: int) -> _Result:
    """Rest, and then `phase`. Rates are scored from 15 s into it, or throughout if it is the task."""
    rng, tone = generator("scoring", seed, number, *phase.encode()), number % len(TONES)
    change_s, end_s = (_SEGMENT_S, 2 * _SEGMENT_S) if phase == "task" else (_CHANGE_S, _TRIAL_S)
    sitting = sit(rng, Sitter.random(rng, tone), [("rest", 0), (phase, change_s)], end_s)
    found, true_periods = run([sitting.block(rng)], method), sitting.periods()
    rows = found.rows[15 if phase == "task" else change_s + 15 :]
    beats_s = sitting.beats_s
    heart = [
        (row.heart_bpm, 60 / float(np.diff(beats_s[(beats_s > row.t - 15) & (beats_s <= row.t)]).mean()))
        for row in rows
    ]
    spans = [
        (epochs(found.periods, *span), epochs(true_periods, *span))
        for span in ((0, change_s), (change_s, end_s))
    ]
    return _Result(
        tone,
        heart,
        [(row.breathing_bpm, sitting.breathing_bpm) for row in rows if row.t > 65],
        len(alarm_starts(found.rows, "no_breathing", "heart_rate", "breathing_rate")),
        {
            name: [(mean_of(ours, name), mean_of(true, name) or 0) for ours, true in spans]
            for name in _MEASURES
        },
    )


def _results(trial: Trial, phase: Phase, people: int) -> dict[str, list[_Result]]:
    return {m: trial.map(partial(_watch, trial.seed, m, phase), range(people)) for m in trial.methods}


def _agreement(results: Sequence[_Result], name: str) -> tuple[float | None, float | None, float | None]:
    """Pearson's r, the bias and the RMS error, over the segments that have a value."""
    pairs = [pair for result in results for pair in result.segments[name] if pair[0] is not None]
    if len(pairs) < 3:
        return None, None, None
    ours, true = np.array(pairs).T
    return (
        float(np.corrcoef(ours, true)[0, 1]),
        float((ours - true).mean()),
        float(((ours - true) ** 2).mean() ** 0.5),
    )


def _study(trial: Trial) -> Iterator[Score]:
    people = max(trial.count(_PEOPLE), len(TONES))
    results = _results(trial, "task", people)
    score = partial(Score, "simulated", f"{people} people, baseline and task of {_SEGMENT_S} s")
    for name, (label, unit, target) in _MEASURES.items():
        found = {method: _agreement(results[method], name) for method in results}
        yield score(f"{label}, r", {m: found[m][0] for m in found}, at_least=target)
        pairs = {m: [pair for r in results[m] for pair in r.segments[name]] for m in results}
        yield score(f"{label} bias, {unit}", {m: found[m][1] for m in found}, pairs=pairs)
        yield score(f"{label} RMS error, {unit}", {m: found[m][2] for m in found})
    for label in ("heart", "breathing"):
        pairs = {m: [pair for r in results[m] for pair in getattr(r, label)] for m in results}
        errors = {m: rate_error(pairs[m]) for m in results}
        yield score(f"{label} error, /min", {m: errors[m].mean for m in errors}, pairs=pairs)
        yield score(f"seconds with a {label} rate, %", {m: errors[m].coverage_percent for m in errors})
    yield score("false life alarms", {m: sum(r.alarms for r in results[m]) for m in results}, at_most=0)
    for tone in range(len(TONES)):
        group = {m: [result for result in results[m] if result.tone == tone] for m in results}
        rates = {m: rate_error([pair for r in group[m] for pair in r.heart]) for m in group}
        rsa = {m: rate_error([pair for r in group[m] for pair in r.segments["rsa_ln_ms2"]]) for m in group}
        score = partial(Score, "simulated", f"of those, skin tone {tone + 1} of {len(TONES)}")
        yield score("seconds with a heart rate, %", {m: rates[m].coverage_percent for m in group})
        yield score("segments with an RSA, %", {m: rsa[m].coverage_percent for m in group})


def _trouble(trial: Trial, phase: Phase, what: str) -> Iterator[Score]:
    people = trial.count(_TRIED)
    pairs = {
        m: [pair for r in found for pair in r.heart] for m, found in _results(trial, phase, people).items()
    }
    score = partial(Score, "simulated", f"{people} people {what}")
    rated = {m: rate_error(pairs[m]).coverage_percent for m in pairs}
    yield score("seconds with a heart rate, %", rated, at_most=1 if phase == "pulseless" else None)
    if phase != "pulseless":
        wrong = {m: sum(bpm is not None and abs(bpm - true) > 15 for bpm, true in pairs[m]) for m in pairs}
        yield score(
            "seconds over 15 /min off, %", {m: percent(wrong[m], len(pairs[m])) for m in pairs}, at_most=2
        )


def scores(trial: Trial) -> Iterator[Score]:
    if trial.scale:
        yield from _study(trial)
        yield from _trouble(trial, "talk", "talking")
        yield from _trouble(trial, "walk", "walking")
        yield from _trouble(trial, "pulseless", "with no pulse")
