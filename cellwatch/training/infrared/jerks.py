"""Trains the PIR's network for faint jerks, on simulated people behind amplifiers of every kind."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from cellwatch.analysis import output
from cellwatch.sensors.registration import Training
from cellwatch.simulator.body import Person, act_out, log_uniform, wander
from cellwatch.simulator.infrared.optics import PHYSICS_HZ, Pir, watch_with_pir
from cellwatch.simulator.infrared.scenes import convulsion, workout
from cellwatch.simulator.script import Act, Doing, timeline
from cellwatch.simulator.seeds import generator
from processors.infrared import jerks
from processors.infrared.checks import PIR_HZ
from processors.infrared.published import model_file
from processors.processor import Floats
from schemas.errors import InputError

_PEOPLE, _STEPS = 10_000, 10_000
_SHOWN_S = (11.5, 15)  # after the first jerk: from when they should show, and when it matters most
_OVER_S = 3  # after the last jerk. Windows between a class's edges are used for neither
_DOINGS: dict[Doing, float] = {
    "shift": 0.28,
    "fidget": 0.25,
    "walk": 0.12,
    "exercise": 0.08,
    "twitch": 0.05,
    "rest": 0.15,
    "hold": 0.05,
    "absent": 0.02,
}
_BATCH = {"first jerks": 36, "jerks": 12, "life": 72, "around": 8}
_IS_CONVULSION = np.repeat([name.endswith("jerks") for name in _BATCH], list(_BATCH.values()))
_GAIN_SPREAD = 0.2


class _Example(NamedTuple):
    trace: NDArray[np.float32]
    spans_s: list[tuple[str, float, float]]
    """In which a window of each sort of `_BATCH` may end."""


def train(training: Training, scale: float = 1) -> str:
    if training.recordings:
        raise InputError("the default method is trained on simulation alone; leave out --recordings")
    try:
        from cellwatch.training.infrared.descent import fit_odds
    except ImportError:
        raise InputError("training needs JAX: pip install 'cellwatch[train]'") from None
    people, rng = round(scale * _PEOPLE) or 1, generator("training", training.seed, _PEOPLE)
    examples = [each for n in range(people) for each in _examples(generator("training", training.seed, n))]
    weights = fit_odds(rng, jerks.odds, jerks.shapes(), _batches(rng, examples), round(scale * _STEPS) or 1)
    account = f"{len(examples)} scenes of {people} simulated people, seed {training.seed}"
    output.save("--out", training.out, [model_file.encode("pir", account, {jerks.METHOD: weights})])
    return f"Trained on {account}; written to {training.out}"


def _batches(rng: np.random.Generator, examples: list[_Example]) -> Iterator[tuple[Any, Any]]:
    """Windows, upside down or not and with some other gain, and whether each is a convulsion."""
    size, first = jerks.WINDOW_S * PIR_HZ, 0
    spans: dict[str, list[NDArray[np.int32]]] = {name: [] for name in _BATCH}
    for trace, spans_s in examples:
        for name, start_s, end_s in spans_s:
            start, end = max(round(start_s * PIR_HZ), size), min(round(end_s * PIR_HZ), len(trace))
            spans[name].append(np.arange(first + start, first + end, dtype=np.int32))
        first += len(trace)
    ends = {name: np.concatenate(parts) for name, parts in spans.items()}
    traces, count = np.concatenate([example.trace for example in examples]), len(_IS_CONVULSION)
    while True:
        chosen = np.concatenate([rng.choice(ends[name], share) for name, share in _BATCH.items()])
        gains = rng.choice((-1, 1), (count, 1)) * rng.lognormal(0, _GAIN_SPREAD, (count, 1))
        yield (traces[chosen[:, None] + np.arange(-size, 0)] * gains).astype(np.float32), _IS_CONVULSION


def _examples(rng: np.random.Generator) -> Iterator[_Example]:
    """One person's ordinary life, and two convulsions."""
    person = replace(Person.random(rng), breathing_bpm=rng.uniform(8, 40), heart_bpm=rng.uniform(45, 170))
    doings = [list(_DOINGS)[n] for n in rng.choice(len(_DOINGS), 8, p=list(_DOINGS.values()))]
    acts = [Act(doing, rng.uniform(0.5, 2) if doing == "twitch" else rng.uniform(2, 25)) for doing in doings]
    # Small movement without a break, as in eating or writing, must not pass for jerks.
    size = log_uniform(rng, 0.05, 1) if rng.random() < 0.4 and "exercise" not in doings else 1
    acts, size = (workout(rng), 1) if rng.random() < 0.1 else ([Act("rest", jerks.WINDOW_S), *acts], size)
    yield _Example(_watch(rng, person, acts, size, noisy=0.5), [("life", 0, timeline(acts)[-1][2])])
    for _ in range(2):
        jerking, after = Act("convulse", rng.uniform(15, 26)), Act(rng.choice(["rest", "hold"]), 8)
        acts = [Act("rest", 10), *convulsion(rng)[1:-2], jerking, after]
        _, start_s, end_s = timeline(acts)[-2]
        spans_s = [
            ("first jerks", start_s + _SHOWN_S[0], start_s + _SHOWN_S[1]),
            ("jerks", start_s + _SHOWN_S[1], end_s),
            ("around", 0, start_s + 1),
            ("around", end_s + _OVER_S, end_s + after.duration_s),
        ]
        yield _Example(_watch(rng, person, acts, 1, noisy=0.2), spans_s)


def _watch(
    rng: np.random.Generator, person: Person, acts: list[Act], size: float, noisy: float
) -> NDArray[np.float32]:
    body = act_out(rng, person, acts, PHYSICS_HZ)
    body = replace(body, trunk_mm=size * body.trunk_mm, limbs_mm=size * body.limbs_mm)
    pir = _badly_placed(rng) if rng.random() < noisy / 2 else Pir.random(rng)
    trace = watch_with_pir(rng, body, pir).samples[:, 0] / 512 - 1
    for disturbance, chance in ((_interference, noisy), (_machine, noisy / 3)):
        if rng.random() < chance:
            trace = trace + disturbance(rng, len(trace))
    # The method's grid falls anywhere between the samples, and some boards send half as many.
    places, every = np.arange(len(trace)), 2 if rng.random() < 0.1 else 1
    on_grid = np.interp(places - rng.random(), places[::every], trace.clip(-1, 1)[::every])
    return np.asarray(on_grid, np.float32)


def _badly_placed(rng: np.random.Generator) -> Pir:
    """Too near, so that breath and pulse are large, or on a poor supply."""
    pir = Pir.random(rng)
    if rng.random() < 0.5:
        return replace(pir, breath_v=rng.uniform(0.2, 0.8), pulse_share=log_uniform(rng, 0.1, 0.4))
    return replace(pir, noise_v=log_uniform(rng, 0.01, 0.06), spikes_hz=rng.uniform(0, 2))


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


def _machine(rng: np.random.Generator, size: int) -> Floats:
    """A fan's blades, or mains hum that the sampling folds down. Half are switched on during the scene."""
    pace_hz = rng.uniform(1, 9) * (1 + log_uniform(rng, 0.001, 0.02) * wander(rng, size, 5 * PIR_HZ))
    phase = 2 * np.pi * np.cumsum(pace_hz) / PIR_HZ
    wave = np.sin(phase) + rng.uniform(0, 0.4) * np.sin(2 * phase + rng.uniform(0, 2 * np.pi))
    return np.asarray(log_uniform(rng, 0.003, 0.05) * wave * (np.arange(size) > rng.integers(-size, size)))
