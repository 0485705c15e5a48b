"""Scores on simulated scenes: the published protocols, the hop trap, arrests and long nights."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from statistics import median

import numpy as np

from cellwatch.analysis.offline import Row, analyze
from cellwatch.evaluation.measures import alarm_starts, percent, rate_error
from cellwatch.evaluation.rfid.measures import Tally, compared, detectors, tally_scores
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.simulator.rfid import scenes
from cellwatch.simulator.seeds import generator
from processors.rfid.methods import METHODS

_SPELL_S = 1800  # of one adult in one room
_PROTOCOLS, _LOCKED, _ARRESTS, _NIGHTS, _EXTRAS, _FAINT, _SLOWING = range(7)


def _run(scene: scenes.Scene, method: str, profile: str = "infant") -> list[Row]:
    return list(analyze([scene.block()], METHODS[method], profile))


def _protocol(trial: Trial, job: tuple[int, int]) -> dict[str, Tally]:
    """The published methods run once through each protocol, and `default` in every round."""
    scene = scenes.protocol_scene(
        generator("scoring", trial.seed, _PROTOCOLS, *job), list(scenes.PROTOCOLS)[job[1]]
    )
    return {
        m: Tally.of(_run(scene, m), scene.spans()) for m in compared(trial) if m == "default" or not job[0]
    }


def _protocols(trial: Trial) -> Iterator[Score]:
    count, rounds = len(scenes.PROTOCOLS), trial.count(5) if "default" in trial.methods else 1
    runs = trial.map(partial(_protocol, trial), product(range(rounds), range(count)))
    tallies = {name: sum((run[name] for run in runs if name in run), Tally()) for name in compared(trial)}
    yield from tally_scores("simulated", f"P1-P10, {count} scripts (default: {rounds} times)", trial, tallies)


def _locked(seed: int, job: tuple[int, int, bool]) -> Tally:
    scene = scenes.locked_scene(generator("scoring", seed, _LOCKED, *job), *job[1:])
    return Tally.of(_run(scene, "default"), scene.spans())


def _faint(seed: int, number: int) -> Tally:
    scene = scenes.faint_scene(generator("scoring", seed, _FAINT, number))
    return Tally.of(_run(scene, "default"), scene.spans())


def _slowing(seed: int, number: int) -> bool:
    scene = scenes.slowing_scene(generator("scoring", seed, _SLOWING, number))
    return bool(alarm_starts(_run(scene, "default"), "no_breathing"))


def _hard_cases(trial: Trial) -> Iterator[Score]:
    jobs = product(range(trial.count(3)), (2, 3, 4, 5, 7), (True, False))
    cases = {
        "pauses after breathing in step with the hops": trial.map(partial(_locked, trial.seed), jobs),
        "pauses after 1 dB at 30 a minute": trial.map(partial(_faint, trial.seed), range(trial.count(20))),
    }
    for name, tallies in cases.items():
        tally, score = sum(tallies, Tally()), partial(Score, "simulated", f"{len(tallies)} {name}")
        soon = sum(delay_s is not None and delay_s <= 14 for delay_s in tally.delays_s)
        yield score("pauses that alarm (infant), %", {"default": tally.found_percent})
        yield score("within 14 s, %", {"default": percent(soon, len(tallies))})
        yield score("false alarms", {"default": tally.false_alarms})
    alarmed = trial.map(partial(_slowing, trial.seed), range(trial.count(40)))
    source = f"{len(alarmed)} changes from 30 to 15 a minute in the first 30 s, at 1 dB"
    yield Score("simulated", source, "false alarms (infant)", {"default": sum(alarmed)}, at_most=0)


def _arrest(seed: int, number: int) -> float | None:
    scene = scenes.arrest_scene(generator("scoring", seed, _ARRESTS, number), twitches=number % 2 == 1)
    last_s = float(scene.wearer.breaths_s[-1, 1])
    return next(
        (t - last_s for t in alarm_starts(_run(scene, "default", "standard"), "no_breathing") if t > last_s),
        None,
    )


def _arrests(trial: Trial) -> Iterator[Score]:
    runs = trial.map(partial(_arrest, trial.seed), range(trial.count(40)))
    delays_s = [delay_s for delay_s in runs if delay_s is not None]
    score = partial(Score, "simulated", f"{len(runs)} adult arrests, half with twitches")
    yield score(
        "arrests that alarm (standard), %", {"default": percent(len(delays_s), len(runs))}, at_least=100
    )
    yield score("median, s after the last breath", {"default": median(delays_s) if delays_s else None})
    yield score("latest, s after the last breath", {"default": max(delays_s, default=None)})


def _spell(trial: Trial, number: int) -> dict[str, tuple[int, int]]:
    """Life alarms and technical ones. The published detectors take the first two spells only."""
    rng = generator("scoring", trial.seed, _NIGHTS, number)
    scene = scenes.adult_scene(rng, scenes.in_bed(rng, _SPELL_S))
    runs = {m: _run(scene, m, "standard") for m in detectors(trial) if m == "default" or number < 2}
    return {
        name: (
            len(alarm_starts(rows, "no_breathing", "breathing_rate")),
            len(alarm_starts(rows, "sensor_fault", "not_monitored")),
        )
        for name, rows in runs.items()
    }


def _nights(trial: Trial) -> Iterator[Score]:
    count = trial.count(48) if "default" in trial.methods else 2
    spells = trial.map(partial(_spell, trial), range(count))
    daily = {
        name: np.mean([spell[name] for spell in spells if name in spell], axis=0) * 86_400 / _SPELL_S
        for name in detectors(trial)
    }
    score = partial(
        Score, "simulated", f"{count * _SPELL_S / 3600:g} h of adults in bed at 1-3 dB (published: 1 h)"
    )
    yield score(
        "false alarms in 24 h (standard)", {m: float(both[0]) for m, both in daily.items()}, at_most=1
    )
    yield score("technical alarms in 24 h", {m: float(both[1]) for m, both in daily.items()})


def _among(trial: Trial, *names: str) -> Sequence[str]:
    return [name for name in names if name in trial.methods]


def _extras(trial: Trial) -> Iterator[Score]:
    """What P5, P8, P9 and P10 are for."""
    count = trial.count(3)

    def runs(protocol: str, method: str) -> Iterator[tuple[scenes.Scene, list[Row]]]:
        for number in range(count):
            scene = scenes.protocol_scene(generator("scoring", trial.seed, _EXTRAS, number), protocol)
            yield scene, _run(scene, method)

    def score(protocol: str, measure: str, values: dict[str, float | None]) -> Score:
        return Score("simulated", f"{protocol.upper()}, {count} times", measure, values)

    seen = {
        m: percent(sum(any(r.state == "motion" for r in rows[59:68]) for _, rows in runs("p5", m)), count)
        for m in _among(trial, "default", "lowess")
    }
    yield score("p5", "falls seen as motion, %", seen)
    covered = {
        m: [hit for run in runs("p8", m) for hit in _forecast_hits(*run)]
        for m in _among(trial, "default", "interbreath")
    }
    yield score(
        "p8",
        "intervals within the predicted bounds, %",
        {m: percent(sum(h), len(h)) for m, h in covered.items()},
    )
    for method in _among(trial, "contractions"):
        found, false = np.sum([_contractions(*run) for run in runs("p9", method)], axis=0).tolist()
        yield score("p9", "contractions found, %", {method: percent(found, 3 * count)})
        yield score("p9", "false contractions", {method: false})
    for method in _among(trial, "heart-gaps"):
        error = rate_error(
            [
                (r.heart_bpm, 60 / np.diff(scene.wearer.beats_s).mean())
                for scene, rows in runs("p10", method)
                for r in rows[20:]
            ]
        )
        yield score("p10", "heart error, /min", {method: error.mean})
        yield score("p10", "seconds with a heart rate, %", {method: error.coverage_percent})


def _forecast_hits(scene: scenes.Scene, rows: Sequence[Row]) -> Iterator[bool]:
    """For each breath, whether its true length lies within the bounds that stood at its start."""
    for start_s, _, length_s in scene.wearer.breaths_s:
        output = rows[min(int(start_s), len(rows) - 1)].output
        values = output.features.values if output else {}
        if "next_breath_s" in values:
            below, above = (
                abs(values[f"next_breath_{end}_s"] - values["next_breath_s"])
                for end in ("earliest", "latest")
            )
            yield bool(-below <= length_s - values["interval_s"] <= above)


def _contractions(scene: scenes.Scene, rows: Sequence[Row]) -> tuple[int, int]:
    flags = [bool(row.output and row.output.features.values.get("contraction")) for row in rows]
    starts_s = np.flatnonzero(np.diff(np.array(flags, int)) > 0)
    found = sum(
        any(0 <= t - true_s <= 1.5 * scenes.CONTRACTION_S for t in starts_s)
        for true_s in scene.contractions_s
    )
    return found, len(starts_s) - found


def scores(trial: Trial) -> Iterator[Score]:
    own = (_hard_cases, _arrests) if "default" in trial.methods else ()
    for part in (_protocols, _extras, *own, _nights) if trial.scale else ():
        yield from (score for score in part(trial) if score.values)
