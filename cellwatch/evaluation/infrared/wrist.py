"""The rhythm detector on real wrists: acted seizures against walking, running and sawing."""

from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cellwatch.evaluation.infrared.runs import rows_of
from cellwatch.evaluation.measures import alarm_starts, percent
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import read_truth
from cellwatch.simulator.infrared.scenes import recorded_movement
from cellwatch.simulator.seeds import generator
from ingest.files.recording import ReadOptions
from ingest.files.table import Table
from ingest.infrared import Kind
from processors.dsp.rhythm import Rhythm, RhythmSettings
from processors.processor import Floats

RATE_HZ = 16
_FOLDS = 5
# The thresholds that were set by looking at these cases, and so must be chosen anew without each fold.
_CHOICES = [
    RhythmSettings(fast_hz=fast_hz, braced=braced, fast_glances=glances)
    for fast_hz, braced, glances in product((2.8, 3.1, 3.4), (0.002, 0.005, 0.008), (5, 6))
]


def read_cases(folder: Path) -> tuple[list[Floats], NDArray[np.bool_]]:
    """Each case's accelerations, and which are seizures."""
    spans, cases = read_truth(folder), []
    for span in spans:
        table = Table(span.file, ReadOptions())
        cases.append(np.vstack([values for _, values in table.blocks(table.chosen(), (8, 32))]))
    return cases, np.array([span.value == "convulsion" for span in spans])


def alarms(case: Floats, settings: RhythmSettings | None = None, rest_s: int = 0) -> bool:
    rhythm = Rhythm(RATE_HZ, settings=settings)
    for _ in range(rest_s):
        rhythm.push(np.tile(case[0], (RATE_HZ, 1)), moving=False)
    for first in range(0, len(case) - RATE_HZ + 1, RATE_HZ):
        rhythm.push(case[first : first + RATE_HZ], moving=True)
    return bool(rhythm.conditions)


def cross_validated(cases: Sequence[Floats], seizures: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Each case's verdict, under the settings that did best on the other folds. The set does not say who is who."""
    verdicts = np.array([[alarms(case, settings) for case in cases] for settings in _CHOICES])
    folds, found = np.arange(len(cases)) % _FOLDS, np.zeros(len(cases), bool)
    for fold in range(_FOLDS):
        rest = folds != fold
        merits = verdicts[:, rest & seizures].mean(axis=1) - verdicts[:, rest & ~seizures].mean(axis=1)
        found[~rest] = verdicts[merits.argmax(), ~rest]
    return found


def _pair(
    source: str, found: NDArray[np.bool_], seizures: NDArray[np.bool_], targets: bool
) -> Iterator[Score]:
    hits, false = (percent(int(found[part].sum()), int(part.sum())) for part in (seizures, ~seizures))
    yield Score(
        "real", source, "acted seizures found, %", {"default": hits}, at_least=90 if targets else None
    )
    yield Score("real", source, "look-alikes alarmed, %", {"default": false}, at_most=5 if targets else None)


def scores(kind: Kind, trial: Trial) -> Iterator[Score]:
    if "default" not in trial.methods or not (folder := trial.data_set("convulsion-wrist")):
        return
    cases, seizures = read_cases(folder)
    if kind == "pir":  # the detector is the same for every sensor, so it is scored once
        source = f"convulsion-wrist, {len(cases)} cases"
        yield from _pair(f"{source}, cross-validated", cross_validated(cases, seizures), seizures, True)
        for name, found in (
            ("as shipped", [alarms(case) for case in cases]),
            ("each drawn out to 39 s", [alarms(np.vstack((case, case[::-1], case))) for case in cases]),
            ("each straight out of rest", [alarms(case, rest_s=12) for case in cases]),
        ):
            yield from _pair(f"{source}, {name}", np.array(found), seizures, False)
    for part, what in ((seizures, "acted seizures"), (~seizures, "look-alikes, after getting up")):
        if trial.scale:
            chosen = np.flatnonzero(part)[: trial.count(int(part.sum()))].tolist()
            hits = sum(
                drives_alarm(kind, generator("scoring", trial.seed, n), cases[n], gets_up=not seizures[n])
                for n in chosen
            )
            source = f"a body moved for 13 s by {len(chosen)} real {what}"
            yield Score("simulated", source, "alarmed, %", {"default": percent(hits, len(chosen))})


def drives_alarm(kind: Kind, rng: np.random.Generator, case: Floats, gets_up: bool) -> bool:
    block = recorded_movement(kind, rng, case, RATE_HZ, gets_up).block
    return bool(alarm_starts(rows_of(kind, "default", [block]), "convulsion"))
