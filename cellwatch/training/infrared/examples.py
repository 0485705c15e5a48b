"""Labelled examples for each person, from the simulated study protocol or from a user's recordings."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from cellwatch.analysis.seconds import seconds_of
from cellwatch.evaluation.truth import read_truth
from cellwatch.simulator.body import Person
from cellwatch.simulator.infrared.scenes import stage
from cellwatch.simulator.script import Act
from cellwatch.simulator.seeds import generator
from ingest.files import pir, thermopile
from ingest.files.recording import Block, ReadOptions
from ingest.infrared import Kind
from processors.infrared.checks import PIR_HZ
from processors.infrared.published.differences import Differences
from processors.infrared.published.pir_classes import CLASSES, FrontEnd
from processors.processor import Floats
from schemas.errors import InputError
from schemas.records import SECOND_US

Example = tuple[Floats, int]
"""A PIR's window or a thermopile's difference, and its place in CLASSES."""
Label = tuple[float, float, int]
"""Start, end and class."""

_RECORD_S = 40
_RECORDS = 5  # of each class, for each person
_HOP_S = 3
_SHORTEST_S = 6  # of a recorded span before its first window


def simulated(kind: Kind, seed: int, people: int) -> list[list[Example]]:
    """Lying still, changing position and convulsing. Some seizures begin late in a record, as they do live."""
    examples: list[list[Example]] = [[] for _ in range(people)]
    for number, own in enumerate(examples):
        rng = generator("training", seed, number)
        person = Person.random(rng)
        for label in list(range(len(CLASSES))) * (_RECORDS if kind == "pir" else 1):
            script = _script(rng, label) if kind == "pir" else [Act(("convulse", "shift", "rest")[label], 12)]
            start_s, end_s = (_RECORD_S - 1, _RECORD_S) if kind == "pir" else (0, 12)
            own += _cut(kind, [stage(kind, rng, script, person).block], [(start_s, end_s, label)], whole=True)
    return examples


def _script(rng: np.random.Generator, label: int) -> list[Act]:
    acts = []
    if CLASSES[label] == "convulsion":
        acts = [Act("convulse", min(rng.uniform(5, 60), _RECORD_S - 1) + 1)]
    elif CLASSES[label] == "motion":
        for _ in range(rng.integers(1, 4)):
            acts += [Act("shift", rng.uniform(1, 6)), Act("rest", rng.uniform(0.5, 6))]
    return [Act("rest", _RECORD_S + 1 - sum(act.duration_s for act in acts)), *acts]


def recorded(kind: Kind, folder: Path) -> list[list[Example]]:
    """Each subfolder is one person, and so is each file outside them."""
    labels: dict[Path, list[Label]] = defaultdict(list)
    for span in read_truth(folder):
        state = "still" if span.value == "empty" else span.value
        if span.quantity == "state" and state in CLASSES:
            labels[span.file].append((span.start_s, span.end_s, list(map(str, CLASSES)).index(state)))
    people: dict[Path, list[Example]] = defaultdict(list)
    for file, spans in labels.items():
        blocks = (pir.read if kind == "pir" else thermopile.read)(file, ReadOptions())
        people[file if file.parent == folder else file.parent] += _cut(kind, blocks, spans, whole=False)
    examples = [own for own in people.values() if own]
    if len(examples) < 2:
        raise InputError(
            f"{folder / 'truth.csv'}: needs spans of {', '.join(CLASSES)} from two people or more, a folder each"
        )
    return examples


def _cut(kind: Kind, blocks: Iterable[Block], labels: Sequence[Label], whole: bool) -> Iterator[Example]:
    """Unless the label is of the `whole` record, what came before its span is blanked."""
    front_end, differences = FrontEnd(), Differences()
    for second in seconds_of(blocks):
        if not np.isfinite(second.samples).all():
            continue
        end_s = second.end_us // SECOND_US
        found = [
            (end_s - start, label) for start, end, label in labels if start <= end_s - 1 and end_s <= end
        ]
        if kind == "thermopile":
            yield from ((frame, label) for frame in differences.push(second) for _, label in found)
            continue
        front_end.push(second)
        for length_s, label in found:
            if whole or (length_s >= _SHORTEST_S and end_s % _HOP_S == 0):
                window = front_end.window()
                window[: 0 if whole else -round(length_s * PIR_HZ)] = 0
                yield window, label
