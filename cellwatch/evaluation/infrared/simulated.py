"""Scores on simulated people. The published methods see a part of each workload, and `default` all of it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from statistics import correlation, fmean
from typing import NamedTuple, TypeVar

import numpy as np
import scipy

from cellwatch.analysis.offline import Row
from cellwatch.evaluation.infrared.runs import raters, rows_of, watchers
from cellwatch.evaluation.measures import alarm_starts, percent
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.body import Person
from cellwatch.simulator.infrared.scenes import Scene, convulsion, night, stage, until, workout
from cellwatch.simulator.script import Act, arrest, timeline
from cellwatch.simulator.seeds import generator
from ingest.infrared import Kind

Result = TypeVar("Result")
Maker = Callable[[Kind, np.random.Generator], Scene]

_IN_TIME_S = 15
_NIGHT_H = 3  # of one scene of movements
_PUBLISHED_JERK_COUNTS = 0.3 / 3.3 * 1023
_STEADY_S, _SETTLED_S = 110, 70


def _judge(
    kind: Kind,
    make: Maker,
    measure: Callable[[Scene, list[Row]], Result],
    methods: Sequence[str],
    seed: tuple[int, ...],
) -> dict[str, Result]:
    scene = make(kind, generator("scoring", *seed))
    return {method: measure(scene, rows_of(kind, method, [scene.block])) for method in methods}


def _trials(
    kind: Kind,
    trial: Trial,
    make: Maker,
    measure: Callable[[Scene, list[Row]], Result],
    methods: Sequence[str],
    full: int,
) -> dict[str, list[Result]]:
    seeds = [(trial.seed, *make.__name__.encode(), n) for n in range(trial.count(full) if methods else 0)]
    results = trial.map(partial(_judge, kind, make, measure, methods), seeds)
    return {method: [result[method] for result in results] for method in methods}


def _convulsing(kind: Kind, rng: np.random.Generator) -> Scene:
    """Cut off once an alarm would be too late."""
    scene = stage(kind, rng, convulsion(rng))
    return replace(scene, block=until(scene.block, timeline(scene.script)[-2][1] + _IN_TIME_S + 1))


def _movements(kind: Kind, rng: np.random.Generator) -> Scene:
    return stage(kind, rng, night(rng, _NIGHT_H * 3600, longest_rest_s=14))


def _half_hour(kind: Kind, rng: np.random.Generator) -> Scene:
    return stage(kind, rng, night(rng, 1800))


def _exercising(kind: Kind, rng: np.random.Generator) -> Scene:
    return stage(kind, rng, workout(rng))


def _arrested(kind: Kind, rng: np.random.Generator) -> Scene:
    return stage(kind, rng, [Act("rest", rng.uniform(50, 70)), *arrest(rng, 80, twitches=rng.random() < 0.5)])


def _steady(kind: Kind, rng: np.random.Generator) -> Scene:
    return stage(
        kind, rng, [Act("rest", _STEADY_S)], replace(Person.random(rng), breathing_bpm=rng.uniform(6, 40))
    )


class _Seizure(NamedTuple):
    in_time: bool
    large: bool
    """On a PIR, the jerks are as large as the published ones."""


def _seizure(scene: Scene, rows: list[Row]) -> _Seizure:
    onset_s = timeline(scene.script)[-2][1]
    jerks = scipy.signal.sosfiltfilt(
        scipy.signal.butter(2, 1, "highpass", fs=20, output="sos"), scene.block.samples[:, 0]
    )
    amplitude = math.sqrt(2) * jerks[scene.block.times_s > onset_s].std()
    in_time = any(0 <= t - onset_s <= _IN_TIME_S for t in alarm_starts(rows, "convulsion"))
    return _Seizure(in_time, amplitude >= _PUBLISHED_JERK_COUNTS)


def _convulsion_alarms(_: Scene, rows: list[Row]) -> int:
    return len(alarm_starts(rows, "convulsion"))


def _any_alarms(_: Scene, rows: list[Row]) -> int:
    return len(alarm_starts(rows, *{kind for row in rows for kind in row.alarms}))


def _arrest_delay_s(scene: Scene, rows: list[Row]) -> float:
    """Infinite unless the alarm came once and stood to the end."""
    starts = alarm_starts(rows, "no_breathing")
    stood = len(starts) == 1 and "no_breathing" in rows[-1].alarms
    return starts[0] - scene.body.last_breath_s() if stood else math.inf


def _rates(scene: Scene, rows: list[Row]) -> list[tuple[float | None, float, float | None, float]]:
    """Against the true mean of the last minute's breaths, and of the last half minute's beats."""
    body = scene.body
    return [
        (
            row.breathing_bpm,
            body.breathing_bpm(row.t - 60, row.t),
            row.heart_bpm,
            body.heart_bpm(row.t - 30, row.t),
        )
        for row in rows[_SETTLED_S:]
    ]


def scores(kind: Kind, trial: Trial) -> Iterator[Score]:
    if not trial.scale:
        return
    default = [method for method in trial.methods if method == "default"]
    if watchers(trial) != default:
        yield from _convulsion_scores(kind, trial, watchers(trial), seizures=30, nights=2, workouts=10)
    if default:
        yield from _convulsion_scores(kind, trial, default, seizures=200, nights=80, workouts=40)
        yield from _breath_alarm_scores(kind, trial)
    if raters(trial):
        yield from _rate_scores(kind, trial)


def _convulsion_scores(
    kind: Kind, trial: Trial, methods: list[str], seizures: int, nights: int, workouts: int
) -> Iterator[Score]:
    """The targets go with the full workload, which is that of `default` alone."""
    full = methods == ["default"]
    found = _trials(kind, trial, _convulsing, _seizure, methods, seizures)
    source, measure = f"{trial.count(seizures)} convulsions", f"alarmed within {_IN_TIME_S} s, %"
    in_time = {m: percent(sum(s.in_time for s in results), len(results)) for m, results in found.items()}
    yield Score("simulated", source, measure, in_time, at_least=99 if full else None)
    if full and kind == "pir":
        large = [seizure.in_time for seizure in found["default"] if seizure.large]
        yield Score(
            "simulated",
            f"the {len(large)} with jerks of 0.3 V or more",
            measure,
            {"default": percent(sum(large), len(large))},
        )

    days = trial.count(nights) * _NIGHT_H / 24
    false = {
        m: 10 * sum(n) / days
        for m, n in _trials(kind, trial, _movements, _convulsion_alarms, methods, nights).items()
    }
    source = f"the movements of {days:g} cell-days of nights"
    yield Score("simulated", source, "convulsion alarms in 10 cell-days", false, at_most=1 if full else None)

    counts = _trials(kind, trial, _exercising, _convulsion_alarms, methods, workouts)
    tripped = {m: percent(sum(map(bool, n)), len(n)) for m, n in counts.items()}
    yield Score("simulated", f"{trial.count(workouts)} one-minute workouts", "alarmed, %", tripped)


def _breath_alarm_scores(kind: Kind, trial: Trial) -> Iterator[Score]:
    counts = _trials(kind, trial, _half_hour, _any_alarms, ["default"], 16)["default"]
    yield Score(
        "simulated", f"{len(counts) / 2:g} h of uncut nights", "alarms of any kind", {"default": sum(counts)}
    )
    delays_s = _trials(kind, trial, _arrested, _arrest_delay_s, ["default"], 40)["default"]
    in_time = percent(sum(delay_s <= 60 for delay_s in delays_s), len(delays_s))
    source = f"{len(delays_s)} arrests, half with twitches"
    yield Score("simulated", source, "alarmed within 60 s, and to the end, %", {"default": in_time})


def _rate_scores(kind: Kind, trial: Trial) -> Iterator[Score]:
    runs = _trials(kind, trial, _steady, _rates, raters(trial), 60)
    seconds = {method: [second for run in results for second in run] for method, results in runs.items()}
    source = f"{trial.count(60)} people at rest, breathing 6 to 40 /min"
    errors = {
        m: [given - true for given, true, _, _ in rows if given is not None] for m, rows in seconds.items()
    }
    rmse = {m: math.sqrt(fmean(error**2 for error in own)) if own else None for m, own in errors.items()}
    yield Score(
        "simulated", source, "breathing RMSE, /min", rmse, at_most=0.25 if kind == "thermopile" else None
    )
    covered = {m: percent(len(own), len(seconds[m])) for m, own in errors.items()}
    yield Score("simulated", source, "seconds with a breathing rate, %", covered)
    if kind == "pir":
        pairs = {
            m: [(given, true) for _, _, given, true in rows if given is not None]
            for m, rows in seconds.items()
        }
        r = {
            m: correlation(*zip(*own, strict=True)) if len(dict(own)) > 2 else None
            for m, own in pairs.items()
        }
        yield Score("simulated", source, "pulse r", r, at_least=0.97)
        covered = {m: percent(len(own), len(seconds[m])) for m, own in pairs.items()}
        yield Score("simulated", source, "seconds with a pulse, %", covered)
