"""Trains the PIR's network for faint jerks, on simulated people behind amplifiers of every kind."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from cellwatch.analysis import output
from cellwatch.sensors.registration import Training
from cellwatch.simulator.body import Person, act_out, log_uniform
from cellwatch.simulator.infrared.optics import PHYSICS_HZ, watch_with_pir
from cellwatch.simulator.infrared.scenes import convulsion
from cellwatch.simulator.script import Act, Doing, timeline
from cellwatch.simulator.seeds import generator
from processors.infrared import jerks
from processors.infrared.checks import PIR_HZ
from processors.infrared.published import model_file
from processors.processor import Floats
from schemas.errors import InputError

_PEOPLE = 4000
_SHOWN_AFTER_S = 12  # of jerks; a window with fewer is used for neither class
_DOINGS: dict[Doing, float] = {
    "shift": 0.3,
    "fidget": 0.25,
    "walk": 0.12,
    "exercise": 0.08,
    "twitch": 0.05,
    "rest": 0.15,
    "hold": 0.05,
}


def train(training: Training, people: int = _PEOPLE) -> str:
    if training.recordings:
        raise InputError("the default method is trained on simulation alone; leave out --recordings")
    parts = [part for n in range(people) for part in _examples(generator("training", training.seed, n))]
    inputs = np.vstack([rows for rows, _ in parts])
    labels = np.concatenate([np.full(len(rows), label) for rows, label in parts])
    middle, spread = inputs.mean(axis=0), inputs.std(axis=0)
    network = MLPClassifier(jerks.WIDTHS, alpha=0.03, batch_size=256, max_iter=20, random_state=training.seed)
    with warnings.catch_warnings(
        action="ignore", category=ConvergenceWarning
    ):  # it is stopped early on purpose
        network.fit((inputs - middle) / spread, labels)
    weights = {"middle": middle, "spread": spread}
    for layer, (matrix, bias) in enumerate(zip(network.coefs_, network.intercepts_, strict=True)):
        weights |= {f"matrix{layer}": matrix, f"bias{layer}": bias}
    account = f"{len(inputs)} windows of {people} simulated people, seed {training.seed}"
    output.save("--out", training.out, [model_file.encode("pir", account, {jerks.METHOD: weights})])
    return f"Trained on {account}; written to {training.out}"


def _examples(rng: np.random.Generator) -> Iterator[tuple[Floats, bool]]:
    """One person's ordinary life, and two convulsions."""
    person = replace(Person.random(rng), breathing_bpm=rng.uniform(8, 40), heart_bpm=rng.uniform(45, 160))
    doings = [list(_DOINGS)[n] for n in rng.choice(len(_DOINGS), 6, p=list(_DOINGS.values()))]
    acts = [Act(doing, rng.uniform(0.5, 2) if doing == "twitch" else rng.uniform(2, 25)) for doing in doings]
    # Small movement without a break, as in eating or writing, must not pass for jerks.
    size = log_uniform(rng, 0.05, 1) if rng.random() < 0.4 and "exercise" not in doings else 1
    yield _windows(_watch(rng, person, [Act("rest", 14), *acts], size, noisy=0.5), 0), False
    for _ in range(2):
        acts = [Act("rest", 6), *convulsion(rng)[1:-2], Act("convulse", 20)]
        yield _windows(_watch(rng, person, acts, 1, noisy=0.2), timeline(acts)[-1][1] + _SHOWN_AFTER_S), True


def _watch(rng: np.random.Generator, person: Person, acts: list[Act], size: float, noisy: float) -> Floats:
    body = act_out(rng, person, acts, PHYSICS_HZ)
    body = replace(body, trunk_mm=size * body.trunk_mm, limbs_mm=size * body.limbs_mm)
    trace = watch_with_pir(rng, body).samples[:, 0] / 512 - 1
    return np.clip(trace + _interference(rng, len(trace)) * (rng.random() < noisy), -1, 1)


def _interference(rng: np.random.Generator, size: int) -> Floats:
    """Spikes of one sign and a hiss, through an amplifier's band, as a radio or a poor supply causes."""
    spikes = (rng.random(size) < log_uniform(rng, 0.2, 4) / PIR_HZ) * rng.lognormal(0, 0.8, size)
    noise = rng.choice((-1, 1)) * spikes + log_uniform(rng, 0.02, 0.5) * rng.normal(size=size)
    low = scipy.signal.butter(
        rng.integers(1, 3), log_uniform(rng, 0.1, 0.9), "highpass", fs=PIR_HZ, output="sos"
    )
    high = scipy.signal.butter(rng.integers(1, 4), log_uniform(rng, 1.2, 5), fs=PIR_HZ, output="sos")
    noise = scipy.signal.sosfilt(np.vstack((low, high)), noise)
    return np.asarray(noise * log_uniform(rng, 0.005, 0.12) / noise.std())


def _windows(trace: Floats, from_s: float) -> Floats:
    """Those that end after `from_s`, three seconds apart."""
    first = max(round((from_s - jerks.WINDOW_S) * PIR_HZ), 0)
    return jerks.describe(sliding_window_view(trace[first:], jerks.WINDOW_S * PIR_HZ)[:: 3 * PIR_HZ])
