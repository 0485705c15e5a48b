"""Trains all of one sensor's classifiers into one file, and scores them on people kept out of the training."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellwatch.analysis import output
from cellwatch.sensors.registration import Training
from cellwatch.simulator.seeds import generator
from cellwatch.training.infrared import examples
from cellwatch.training.infrared.examples import Example
from ingest.infrared import Kind
from processors.dsp.hmm import Chain, DiscreteHmm
from processors.infrared.published import differences, model_file
from processors.infrared.published.model_file import Weights
from processors.infrared.published.networks import NETWORKS
from processors.infrared.published.pir_classes import CLASSES, INPUTS, classify, load_weights
from schemas.errors import InputError

_PEOPLE = 40  # as in the larger published study


def train(kind: Kind, training: Training, people: int = _PEOPLE, effort: float = 1) -> str:
    try:
        from cellwatch.training.infrared.descent import Schedule, fit
    except ImportError:
        raise InputError("training the networks needs the extra: pip install 'cellwatch[train]'") from None
    schedules = {
        "band-energy": Schedule(1000, learning_rate=0.1),
        "cnn-1d": Schedule(600, learning_rate=3e-3),
        "cnn-2d": Schedule(200, learning_rate=2e-3),
        differences.METHOD: Schedule(4000, decay=1e-3, augment=_turned),
    }
    folder = training.recordings
    everyone = examples.recorded(kind, folder) if folder else examples.simulated(kind, training.seed, people)
    rng = generator("training", training.seed)
    order, held = rng.permutation(len(everyone)), max(1, len(everyone) // 4)
    unseen, seen = ([e for person in part for e in everyone[person]] for part in (order[:held], order[held:]))
    models = {}
    for method in INPUTS if kind == "pir" else [differences.METHOD]:
        inputs, labels = _arrays(method, seen)
        _check_classes(kind, labels, training)
        if method == "hmm":
            models[method] = _fit_hmms(inputs, labels)
        else:
            schedule = replace(schedules[method], steps=max(1, round(effort * schedules[method].steps)))
            models[method] = fit(rng, NETWORKS[method], inputs, labels, schedule)
    source = "recorded" if folder else "simulated"
    account = f"{len(seen)} examples of {len(everyone) - held} {source} people, seed {training.seed}"
    output.save("--out", training.out, [model_file.encode(kind, account, models)])
    lines = [f"  {method}: {100 * _accuracy(training, kind, method, unseen):.1f} %" for method in models]
    heading = f"Right, of {len(unseen)} examples of {held} other {source} people:"
    return "\n".join([f"Trained on {account}; written to {training.out}", heading, *lines])


def _arrays(method: str, chosen: Sequence[Example]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    labels = np.array([label for _, label in chosen])
    if method == differences.METHOD:  # rest and ordinary movement are one class
        return np.array([frame for frame, _ in chosen]), np.minimum(labels, 1)
    return np.array([INPUTS[method](window) for window, _ in chosen]), labels


def _check_classes(kind: Kind, labels: NDArray[np.intp], training: Training) -> None:
    for label, name in enumerate(CLASSES if kind == "pir" else ("convulsion", "motion or still")):
        if label not in labels:
            raise InputError(f"{training.recordings}: the people chosen for training have no span of {name}")


def _accuracy(training: Training, kind: Kind, method: str, unseen: Sequence[Example]) -> float:
    """Of the weights as they were stored."""
    weights, (inputs, labels) = load_weights(training.out, kind, method), _arrays(method, unseen)
    found = [classify(method, weights, inputs[first : first + 32]) for first in range(0, len(inputs), 32)]
    return float((np.concatenate(found) == labels).mean())


def _fit_hmms(symbols: NDArray[np.intp], labels: NDArray[np.intp]) -> Weights:
    start = DiscreteHmm(Chain.sticky(3), 0.05 + 0.85 * np.eye(3))
    models = [start.refit(list(symbols[labels == label]), rounds=10) for label in range(len(CLASSES))]
    return {
        "start": np.array([model.chain.start for model in models]),
        "transitions": np.array([model.chain.transitions for model in models]),
        "emissions": np.array([model.emissions for model in models]),
    }


def _turned(rng: np.random.Generator, frames: NDArray[Any]) -> NDArray[Any]:
    """Flips, a shift by a pixel, and a little noise."""
    frames = frames[:, :: rng.choice((-1, 1)), :: rng.choice((-1, 1))]
    frames = np.roll(frames, rng.integers(-1, 2, 2), axis=(1, 2))
    return np.asarray(np.abs(frames + rng.normal(0, 0.01, frames.shape)))
