"""States, rates and convulsions in simulated scenes, none of which was trained on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from cellwatch.analysis.offline import Row, analyze
from cellwatch.evaluation.doppler.study import frame_truth, frame_verdict
from cellwatch.evaluation.measures import alarm_starts, percent, rate_error
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.doppler.radar import Radar
from cellwatch.simulator.doppler.scenes import (
    Scene,
    stage,
    steady_scene,
    study_scenes,
)
from cellwatch.simulator.script import Act, Doing
from cellwatch.simulator.seeds import generator
from processors.doppler.methods import METHODS
from processors.doppler.published_features import FRAME_S, HISTORY_S

T = TypeVar("T")


def run(scene: Scene, method: str) -> list[Row]:
    return list(analyze([scene.block], METHODS[method]))


def study_frames(seed: int, method: str, person: int) -> list[bool]:
    """Whether each frame was right, from the time when both methods have a state."""
    right = []
    for scene in study_scenes(generator("scoring", seed, 3, person)):
        rows = run(scene, method)
        for end_s in range(HISTORY_S + FRAME_S, len(rows) + 2, FRAME_S):
            if truth := frame_truth(scene, end_s):
                right.append(frame_verdict(rows[end_s - FRAME_S : end_s]) == truth)
    return right


Pairs = list[tuple[float | None, float]]


def steady_rates(seed: int, method: str, number: int) -> tuple[Pairs, Pairs, int]:
    """Given and true breathing and heart rates from a minute on, and the second of the first state."""
    scene = steady_scene(generator("scoring", seed, 4, number), breathing_bpm=6 + 2 * (number % 18))
    rows, body = run(scene, method), scene.body
    return (
        [(row.breathing_bpm, body.breathing_bpm(row.t - 45, row.t)) for row in rows[60:]],
        [(row.heart_bpm, body.heart_bpm(row.t - 20, row.t)) for row in rows[60:]],
        next(row.t for row in rows if row.state != "unknown"),
    )


def _each(results: Mapping[str, T], measure: Callable[[T], float | None]) -> dict[str, float | None]:
    return {method: measure(result) for method, result in results.items()}


def _study(trial: Trial) -> Iterator[Score]:
    people = trial.count(6)
    right = {
        m: [f for person in trial.map(partial(study_frames, trial.seed, m), range(people)) for f in person]
        for m in trial.methods
    }
    yield Score(
        "simulated",
        f"study protocol, {people} people",
        "frames in the right state, %",
        _each(right, lambda r: percent(sum(r), len(r))),
        at_least=97,
    )


def _rates(trial: Trial) -> Iterator[Score]:
    count = 18 * trial.count(4)
    found = {m: trial.map(partial(steady_rates, trial.seed, m), range(count)) for m in trial.methods}
    breathing = {m: rate_error([pair for person in found[m] for pair in person[0]]) for m in found}
    heart = {m: rate_error([pair for person in found[m] for pair in person[1]]) for m in found}

    def worst_rate(people: Sequence[tuple[Pairs, Pairs, int]]) -> float | None:
        errors = [
            rate_error([pair for person in people[rate::18] for pair in person[0]]).mean for rate in range(18)
        ]
        return max((error for error in errors if error is not None), default=None)

    score = partial(Score, "simulated", f"{count} people at rest, 6 to 40 /min")
    yield score("breathing error, /min", _each(breathing, lambda error: error.mean), at_most=1)
    yield score("the same at the worst rate", _each(found, worst_rate), at_most=1)
    yield score("seconds with a breathing rate, %", _each(breathing, lambda error: error.coverage_percent))
    yield score("heart error, /min", _each(heart, lambda error: error.mean))
    yield score("seconds with a heart rate, %", _each(heart, lambda error: error.coverage_percent))
    yield score(
        "latest first state, s", _each(found, lambda people: max(person[2] for person in people)), at_most=20
    )


def convulsion_after_s(seed: int, doing: Doing, number: int) -> int | None:
    rng = generator("scoring", seed, 5, number)
    radar = replace(Radar.random(rng, "iq"), rate_hz=float(rng.choice([50, 100])))
    rows = run(stage(rng, [Act("rest", 25), Act(doing, 40)], radar=radar), "convulsions")
    return min((t - 25 for t in alarm_starts(rows, "convulsion")), default=None)


def convulsions(trial: Trial) -> Iterator[Score]:
    count = trial.count(40)
    for doing in ("convulse", "fidget", "walk", "exercise"):
        found_s = [
            s
            for s in trial.map(partial(convulsion_after_s, trial.seed, doing), range(count))
            if s is not None
        ]
        source = f"{count} people before I/Q radars: {doing}"
        yield Score(
            "simulated",
            source,
            "convulsion raised within 40 s, %",
            {"convulsions": percent(len(found_s), count)},
        )


def scores(trial: Trial) -> Iterator[Score]:
    if trial.scale:
        for part in (_study, _rates):
            yield from part(trial)
