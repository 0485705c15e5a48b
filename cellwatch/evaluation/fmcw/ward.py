"""Scores of the ward methods on simulated people that no model was trained on."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from statistics import fmean

import numpy as np

from alerting.night.summary import restless_percent
from cellwatch.analysis import offline
from cellwatch.evaluation.fmcw.truth import Truth
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.fmcw.actors import POSTURES
from cellwatch.simulator.fmcw.scenes import HAZARDS, Plot, Scene, arrest_scene, night
from cellwatch.simulator.seeds import generator
from processors.fmcw.default import VISIT
from processors.fmcw.methods import WARD_METHODS
from processors.fmcw.published_minute import WINDOW_S

_NIGHTS, _NIGHT_S, _SLEEPERS, _SLEEP_S, _ARRESTS = 8, 3000, 8, 180, 14
_ALARM_BY_S = 60  # the standard profile's 45 s, and what a turn and twitches may add

Samples = dict[tuple[str, str], list[float]]
"""By measure and method."""


def scores(trial: Trial) -> Iterator[Score]:
    methods = [name for name in trial.methods if name in WARD_METHODS]
    if not methods:
        return

    def gather(
        work: Callable[[Sequence[str], int, int], Samples], count: int, source: str
    ) -> Callable[..., Score]:
        results = trial.map(partial(work, methods, trial.seed), range(count))

        def score(measure: str, combine: Callable[[list[float]], float] = fmean, **target: float) -> Score:
            pooled = {
                name: [x for result in results for x in result.get((measure, name), ())] for name in methods
            }
            shown = {name: combine(part) if part else None for name, part in pooled.items()}
            return Score("simulated", source, measure, shown, target.get("at_least"), target.get("at_most"))

        return score

    count = trial.count(_NIGHTS)
    score = gather(_night, count, f"{count} people, {_NIGHT_S // 60} min of a busy night each")
    yield score("in bed: recall, %", at_least=99)
    yield score("empty bed: recall, %", at_least=99)
    yield score("bed entry: largest error, s", max, at_most=10)
    yield score("restlessness: mean error, points", at_most=2)
    yield score("restlessness: largest error, points", max)
    yield score("visits marked, %")
    yield score("false life alarms", sum)
    yield score("rates given for an empty bed", sum, at_most=0)

    count = trial.count(_SLEEPERS)
    score = gather(_sleeper, count * len(POSTURES), f"{count} people in each posture, {_SLEEP_S} s each")
    for posture in POSTURES:
        yield score(f"breathing accuracy, {posture}, %", at_least=97)
    yield score("minutes with a breathing rate, %")
    yield score("breathing error of single seconds, /min")
    yield score("heart error, /min")
    yield score("seconds with a heart rate, %")

    count = trial.count(_ARRESTS) * len(HAZARDS)
    score = gather(_arrest, count, f"{count} arrests in bed, {len(HAZARDS)} kinds")
    yield score("arrests taken for an exit", sum, at_most=0)
    yield score(f"arrests alarmed within {_ALARM_BY_S} s, %")
    yield score("longest time to the alarm, s", max)


def _watch(scene: Scene, methods: Sequence[str]) -> dict[str, list[offline.Row]]:
    """All methods in step, so that the scene is worked out once and never held whole."""
    copies = itertools.tee(scene.ward.blocks(), len(methods))
    runs = [offline.analyze(blocks, WARD_METHODS[name]) for name, blocks in zip(methods, copies, strict=True)]
    return dict(zip(methods, map(list, zip(*zip(*runs, strict=True), strict=True)), strict=True))


def _described(method: str, rows: list[offline.Row]) -> list[offline.Row]:
    """A row for each second. A published verdict comes at a minute's end and is credited to that whole minute."""
    return (
        rows
        if method == "default"
        else [row for row in rows[WINDOW_S - 1 :: WINDOW_S] for _ in range(WINDOW_S)]
    )


def _is_visit(row: offline.Row) -> bool:
    return bool(row.output and row.output.state.detail == VISIT)


def _night(methods: Sequence[str], seed: int, number: int) -> Samples:
    scene, samples = night(generator("scoring", seed, 1, number), _NIGHT_S), defaultdict(list)
    truth = Truth(scene)
    for method, given in _watch(scene, methods).items():
        rows = _described(method, given)[: len(truth.out)]
        size = len(rows)
        states, visits = np.array([row.state for row in rows]), np.array([_is_visit(row) for row in rows])
        in_bed, out, visited = truth.in_bed[:size], truth.out[:size], truth.visited[:size]
        occupied = ~np.isin(states, ("empty", "unknown"))
        samples["in bed: recall, %", method] = (100.0 * occupied[in_bed]).tolist()
        samples["empty bed: recall, %", method] = (100.0 * (states == "empty")[out]).tolist()
        entries = np.flatnonzero(occupied[1:] & (states[:-1] == "empty"))
        for start in np.flatnonzero(out[:-1] & ~out[1:]):
            middle = start + truth.in_bed[start:].argmax() / 2
            samples["bed entry: largest error, s", method].append(
                float(np.abs(entries - middle).min(initial=600))
            )
        true = restless_percent(~out, truth.moving[:size], visited)
        found = restless_percent(occupied, states == "motion", visits)
        for measure in ("restlessness: mean error, points", "restlessness: largest error, points"):
            samples[measure, method] = [abs((found or 0) - (true or 0))]
        starts = np.flatnonzero(visited[1:] & ~visited[:-1])
        samples["visits marked, %", method] = [100.0 * visits[start : start + 60].any() for start in starts]
        samples["false life alarms", method] = [
            len(alarm_starts(given, "no_breathing", "breathing_rate", "heart_rate"))
        ]
        rated = np.array([row.breathing_bpm is not None for row in rows])
        samples["rates given for an empty bed", method] = [int((rated & out).sum())]
    return samples


def _sleeper(methods: Sequence[str], seed: int, number: int) -> Samples:
    """Accuracy is 1 less the relative error of each minute's mean rate, after the first minute."""
    posture, samples = POSTURES[number % len(POSTURES)], defaultdict(list)
    scene = (
        Plot(generator("scoring", seed, 2, number), posture)
        .rest(_SLEEP_S + 1)
        .stage(neighbour=number % 3 == 0)
    )
    body = scene.patient.body
    for method, given in _watch(scene, methods).items():
        rows = _described(method, given)
        for start_s in range(WINDOW_S, _SLEEP_S, WINDOW_S):
            rates = [row.breathing_bpm for row in rows[start_s : start_s + WINDOW_S] if row.breathing_bpm]
            samples["minutes with a breathing rate, %", method].append(100.0 * bool(rates))
            if rates:
                error = fmean(rates) / body.breathing_bpm(start_s, start_s + WINDOW_S) - 1
                samples[f"breathing accuracy, {posture}, %", method].append(100 * (1 - abs(error)))
        for row in given[WINDOW_S:_SLEEP_S]:
            if row.breathing_bpm:
                error = row.breathing_bpm - body.breathing_bpm(row.t - 30, row.t)
                samples["breathing error of single seconds, /min", method].append(abs(error))
            samples["seconds with a heart rate, %", method].append(100.0 * bool(row.heart_bpm))
            if row.heart_bpm:
                samples["heart error, /min", method].append(
                    abs(row.heart_bpm - body.heart_bpm(row.t - 20, row.t))
                )
    return samples


def _arrest(methods: Sequence[str], seed: int, number: int) -> Samples:
    scene = arrest_scene(generator("scoring", seed, 3, number), HAZARDS[number % len(HAZARDS)])
    last_s, samples = scene.patient.body.last_breath_s(), defaultdict(list)
    for method, given in _watch(scene, methods).items():
        later = _described(method, given)[int(last_s) + 10 :]
        samples["arrests taken for an exit", method] = [float(any(row.state == "empty" for row in later))]
        # An alarm that ends again while the person lies breathless does not count.
        silent = [row.t for row in given if "no_breathing" not in row.alarms]
        delay_s = silent[-1] + 1 - last_s if silent[-1] < given[-1].t else None
        samples[f"arrests alarmed within {_ALARM_BY_S} s, %", method] = [
            100.0 * ((delay_s or np.inf) <= _ALARM_BY_S)
        ]
        samples["longest time to the alarm, s", method] = [delay_s] if delay_s else []
    return samples
