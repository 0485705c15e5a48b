"""`cellwatch train --method default`: from a seed to the weights."""

import io
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.analysis import output
from cellwatch.simulator.seeds import generator
from cellwatch.training.breath.examples import Maker, examples
from cellwatch.training.breath.scenes import close_call, long_scene, scene, start_scene
from processors.breath import network
from schemas.errors import InputError

HOURS, STEPS = 1600, 12_000
FINE_STEPS = 4000
_FINE = ((long_scene, 450, (24, 900)), (start_scene, 150, (200, 80)), (close_call, 560, (64, 300)))
"""Then these are added, beside every second one of the first: hours of each, and a job's scenes and their seconds."""
# Scenes and their seconds, about five hours a job. Short ones teach cold starts, and long ones steadiness.
_JOBS = ((150, 60), (100, 160), (72, 240), (64, 280), (16, 1100), (48, 380), (72, 240), (100, 160))
_HOURS_A_JOB = np.mean([math.prod(job) for job in _JOBS]) / 3600
_LAST_STEPS = 200


def jobs(hours: float) -> list[tuple[int, int, int]]:
    return [(number, *_JOBS[number % len(_JOBS)]) for number in range(max(1, round(hours / _HOURS_A_JOB)))]


def fine_jobs(scale: float) -> list[tuple[Maker, list[tuple[int, int, int]]]]:
    numbers = count(len(jobs(HOURS)))
    return [
        (maker, [(next(numbers), *job) for _ in range(max(1, round(scale * hours * 3600 / math.prod(job))))])
        for maker, hours, job in _FINE
    ]


def save(path: Path, weights: network.Weights) -> None:
    file = io.BytesIO()
    arrays: dict[str, Any] = {name: array.astype(np.float16) for name, array in weights.items()}
    np.savez_compressed(file, version=network.VERSION, **arrays)
    output.save("--out", path, [file.getvalue()])


def train(seed: int, out: Path, scale: float = 1) -> str:
    try:
        from cellwatch.training.breath.descent import fit
    except ImportError:
        raise InputError("training needs JAX: pip install 'cellwatch[train]'") from None

    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:  # JAX's threads do not survive a fork
        made = [
            pool.map(partial(examples, maker, seed), its)
            for maker, its in [(scene, jobs(HOURS * scale)), *fine_jobs(scale)]
        ]
        short = [example for job in made[0] for example in job]
        added = [example for each in made[1:] for job in each for example in job]
    losses: list[float] = []
    weights = None
    for rng, scenes, steps in (
        (generator("training", seed), short, STEPS),
        (generator("training", seed, 1), short[::2] + added, FINE_STEPS),
    ):
        weights = fit(
            rng, scenes, max(1, round(steps * scale)), lambda _, loss: losses.append(loss[0]), weights
        )
    assert weights
    save(out, weights)
    hours = sum(len(example.inputs) for example in short + added) / 3600
    return (
        f"Trained on {len(short + added)} simulated scenes, {hours:.0f} h, in {len(losses)} steps."
        f" Cross-entropy of the pause: {losses[0]:.3f} at first, {np.mean(losses[-_LAST_STEPS:]):.3f} at the end."
        f"\nWrote {out}"
    )
