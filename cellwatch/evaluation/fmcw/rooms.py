"""Scores of the room radar on simulated suites, from their WAV bytes on."""

import itertools
from collections.abc import Iterator
from functools import partial
from statistics import fmean

from cellwatch.analysis.seconds import seconds_of
from cellwatch.evaluation.measures import percent
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.fmcw.suite import Suite, wav_header
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block
from ingest.fmcw.chirps import Chirps
from ingest.fmcw.config import Sweep
from processors.fmcw.methods import METHODS
from processors.fmcw.room.walls import Survey
from processors.processor import Setup

_SUITES, _WALK_S = 16, 150
_MISSED_M = 0.68  # a wall found farther off than one resolution cell is another echo


def scores(trial: Trial) -> Iterator[Score]:
    results = trial.map(partial(_measure, trial.seed), range(trial.count(_SUITES)))
    source = f"{len(results)} suites, a walk of {_WALK_S} s in each"

    def pooled(measure: str, names: tuple[str, str]) -> dict[str, list[float]]:
        chosen = [name for name in names if name in trial.methods]
        return {name: [value for result in results for value in result[measure, name]] for name in chosen}

    if errors := pooled("error", ("default", "published")):
        found = {name: [error for error in part if error < _MISSED_M] for name, part in errors.items()}
        shares = {name: percent(len(found[name]), len(part)) for name, part in errors.items()}
        yield Score("simulated", source, "walls found, %", shares)
        worst = {name: max(part, default=None) for name, part in found.items()}
        yield Score("simulated", source, "largest error of a wall found, m", worst, at_most=0.15)
        mean = {name: fmean(part) if part else None for name, part in found.items()}
        yield Score("simulated", source, "mean error of a wall found, m", mean)
        false = {name: sum(part) for name, part in pooled("false", ("default", "published")).items()}
        yield Score("simulated", source, "walls that are not there", false)
    for measure in (
        "activity in the room walked in, % of seconds",
        "activity in an empty room, % of seconds",
    ):
        if seen := pooled(measure, ("room", "published-room")):
            yield Score(
                "simulated", source, measure, {name: 100 * fmean(part) for name, part in seen.items()}
            )


def blocks_of(suite: Suite) -> Iterator[Block]:
    chirps = Chirps(Sweep())
    for data in itertools.chain([wav_header(suite.seconds)], suite.audio()):
        times_s, rows = chirps.feed(data)
        if len(rows):
            yield Block(times_s, rows, chirps.channels, chirps.attributes)


def _measure(seed: int, number: int) -> dict[tuple[str, str], list[float]]:
    suite = Suite(generator("scoring", seed, 4, number), _WALK_S)
    seconds, walls_m = list(seconds_of(blocks_of(suite))), suite.walls_m.tolist()
    survey, results = Survey(seconds), {}
    for name, plan in (("default", survey.plan()), ("published", survey.published_plan())):
        found_m = [wall.range_m for wall in plan.walls]
        results["error", name] = [min((abs(a - b) for b in found_m), default=_MISSED_M) for a in walls_m]
        results["false", name] = [float(min(abs(a - b) for a in walls_m) >= _MISSED_M) for b in found_m]
    for name in ("room", "published-room"):
        processor = METHODS[name](Setup({"walls_m": walls_m}))
        walked = results["activity in the room walked in, % of seconds", name] = []
        empty = results["activity in an empty room, % of seconds", name] = []
        for second, room in zip(seconds, suite.room[25::50], strict=False):
            features = processor.step(second).features
            for other in range(len(walls_m)):
                (walked if other == room else empty).append(float(features[f"activity/{other + 1}"] > 0))
    return results
