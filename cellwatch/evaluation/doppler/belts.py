"""Real chest traces in place of the simulated chest. The radar and the heartbeat are still simulated."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

import numpy as np

from cellwatch.analysis.offline import analyze_all
from cellwatch.evaluation.holds import LIFE_ALARMS
from cellwatch.evaluation.measures import alarm_starts, percent
from cellwatch.evaluation.people import HALVES, count_people, is_sealed
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import Span, read_truth
from cellwatch.simulator.body import Body, Person, act_out
from cellwatch.simulator.doppler.radar import Radar, observe
from cellwatch.simulator.doppler.room import PHYSICS_HZ
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files.recording import Block
from processors.doppler.methods import METHODS

SETS = ("chest-belts", "audience-belts", "cpap-nights")
_WAVELENGTHS_MM = (51.7, 12.4, 5.0)
_ARREST_S, _DUE_S = 100, 55
_FLAT_S = 30  # of the 55 s before an alarm must be marked as a pause for it to be a true one
_BREATH_S = 6  # a stretch this long holds one whole swing


class Outcome(NamedTuple):
    hours: float
    false_alarms: list[str]
    """The kind of each."""
    delay_s: float
    heart_errors: list[float]


def stage(seed: int, file: Path) -> tuple[Body, list[Block]]:
    """The trace's median breath gets the depth of a simulated person's, and an arrest follows its end."""
    rng = generator("scoring", seed, 7, crc32(file.name.encode()))
    times_s, effort = np.loadtxt(file, delimiter=",", skiprows=1, unpack=True)
    person = replace(Person.random(rng), chest_mm=rng.uniform(3, 8), pulse_width=rng.uniform(0.5, 1.2))
    body = act_out(rng, person, [Act("rest", times_s[-1]), Act("hold", _ARREST_S)], PHYSICS_HZ)
    swing = np.median([np.ptp(part) for part in np.array_split(effort, round(times_s[-1] / _BREATH_S))])
    chest_mm = np.interp(
        np.arange(len(body.chest_mm)) / PHYSICS_HZ, times_s, effort * person.chest_mm / swing
    )
    body = replace(body, chest_mm=chest_mm - np.median(chest_mm))
    radars = (replace(Radar.random(rng, "iq"), wavelength_mm=mm, rate_hz=20) for mm in _WAVELENGTHS_MM)
    return body, [observe(rng, body, radar) for radar in radars]


def watch(seed: int, pauses: Sequence[Span], file: Path) -> list[Outcome]:
    body, blocks = stage(seed, file)
    end_s, outcomes = body.duration_s - _ARREST_S, []

    def flat_s(t: int) -> float:
        return sum(max(min(p.end_s, t) - max(p.start_s, t - _DUE_S), 0) for p in pauses if p.file == file)

    for rows in analyze_all([[block] for block in blocks], METHODS["default"]):
        standing = "no_breathing" in rows[-1].alarms
        outcomes.append(
            Outcome(
                end_s / 3600,
                [
                    kind
                    for kind in LIFE_ALARMS
                    for t in alarm_starts(rows, kind)
                    if t < end_s and flat_s(t) < _FLAT_S
                ],
                alarm_starts(rows, "no_breathing")[-1] - end_s if standing else np.inf,
                [abs(r.heart_bpm / body.heart_bpm(r.t - 20, r.t) - 1) for r in rows[::5] if r.heart_bpm],
            )
        )
    return outcomes


def half_scores(trial: Trial, sealed: bool) -> Iterator[Score]:
    folders = [folder for name in SETS if (folder := trial.data_set(name))]
    files = [
        file for folder in folders for file in sorted(folder.glob("p*.csv*")) if is_sealed(file) == sealed
    ]
    pauses = [span for folder in folders for span in read_truth(folder) if span.value == "pause"]
    if not files:
        return
    outcomes = [
        outcome for found in trial.map(partial(watch, trial.seed, pauses), files) for outcome in found
    ]
    hours, errors = sum(o.hours for o in outcomes), [error for o in outcomes for error in o.heart_errors]
    source = (
        f"chest traces before simulated radars, {HALVES[sealed]}: {count_people(files)} people, {hours:.0f} h"
    )

    def score(measure: str, value: float | None, at_most: float | None) -> Score:
        return Score("real", source, measure, {"default": value}, at_most=at_most)

    yield score("life alarms where the trace is not flat", sum(len(o.false_alarms) for o in outcomes), 0)
    yield score("of those, no_breathing", sum(o.false_alarms.count("no_breathing") for o in outcomes), None)
    yield score(
        f"of {len(outcomes)} added arrests, later than {_DUE_S} s",
        sum(o.delay_s > _DUE_S for o in outcomes),
        0,
    )
    yield score("heart rates over 20 % off, %", percent(sum(error > 0.2 for error in errors), len(errors)), 2)
    yield score("seconds with a heart rate, %", percent(5 * len(errors), 3600 * hours), None)


def scores(trial: Trial) -> Iterator[Score]:
    """It takes minutes, so `--scale 0` leaves it out with the simulated work."""
    for sealed in HALVES if "default" in trial.methods and trial.scale else ():
        yield from half_scores(trial, sealed)
