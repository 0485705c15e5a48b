"""Simulated arrests: how soon each alarms, and whether the alarm stays."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from cellwatch.analysis.offline import analyze_all
from cellwatch.evaluation.measures import alarm_starts, percent
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.doppler.scenes import Hazard, Scene, arrest_scene
from cellwatch.simulator.seeds import generator
from processors.doppler.methods import METHODS

ROOMS: dict[str, tuple[tuple[Hazard, ...], int]] = {
    "no machine": (("heartbeat", "twitches", "null point"), 60),
    "a fan or a lamp": (("fan", "lamp"), 120),
}
"""The hazards of each, and the seconds within which an alarm is due."""
_EACH = 500  # of each room, with a struggle and without
_PUBLISHED = 15  # it costs many times more
_BATCH = 50


class Arrest(NamedTuple):
    delay_s: float
    """From the last breath or sustained movement until the alarm stands for good; infinite if it does not."""
    flickers: bool
    told_s: float
    """Until any alarm, a technical one included."""


def scene(seed: int, room: str, struggle: bool, number: int) -> Scene:
    hazards = ROOMS[room][0]
    rng = generator("scoring", seed, 1, list(ROOMS).index(room), struggle, number)
    return arrest_scene(rng, hazards[number % len(hazards)], struggle)


def watch(seed: int, room: str, struggle: bool, method: str, numbers: Sequence[int]) -> list[Arrest]:
    scenes, found = [scene(seed, room, struggle, number) for number in numbers], []
    for played, rows in zip(scenes, analyze_all([[s.block] for s in scenes], METHODS[method]), strict=True):
        last_s = played.body.last_life_s()
        starts = [t for t in alarm_starts(rows, "no_breathing") if t > played.body.last_breath_s()]
        standing = "no_breathing" in rows[-1].alarms
        found.append(
            Arrest(
                alarm_starts(rows, "no_breathing")[-1] - last_s if standing else math.inf,
                len(starts) > standing,
                next((row.t - last_s for row in rows[int(last_s) :] if row.alarms), math.inf),
            )
        )
    return found


def _scores(source: str, due_s: int, by_method: dict[str, list[Arrest]]) -> Iterator[Score]:
    delays_s = {method: [arrest.delay_s for arrest in found] for method, found in by_method.items()}
    score = partial(Score, "simulated", source)
    yield score("arrests", {m: len(found) for m, found in by_method.items()})
    yield score(
        f"alarmed within {due_s} s, %",
        {m: percent(sum(s <= due_s for s in each), len(each)) for m, each in delays_s.items()},
        at_least=99,
    )
    yield score(
        "missed",
        {m: each.count(math.inf) for m, each in delays_s.items()},
        at_most=0 if due_s <= 60 else None,
    )
    yield score(
        f"with no alarm of any kind by {due_s} s",
        {m: sum(a.told_s > due_s for a in f) for m, f in by_method.items()},
    )
    yield score(
        "alarms that flicker", {m: sum(a.flickers for a in f) for m, f in by_method.items()}, at_most=0
    )
    alarmed_s = {m: [s for s in each if s < math.inf] for m, each in delays_s.items()}
    yield score("median, s", {m: float(np.median(each)) if each else None for m, each in alarmed_s.items()})


def scores(trial: Trial) -> Iterator[Score]:
    for room, (_, due_s) in ROOMS.items():
        for struggle in (False, True):
            by_method = {}
            for method in trial.methods:
                numbers = range(trial.count(_EACH if method == "default" else _PUBLISHED))
                batches = [numbers[first : first + _BATCH] for first in numbers[::_BATCH]]
                found = trial.map(partial(watch, trial.seed, room, struggle, method), batches)
                by_method[method] = [arrest for batch in found for arrest in batch]
            yield from _scores(
                f"arrests {'after a struggle' if struggle else 'at rest'}, {room}", due_s, by_method
            )
