"""`cellwatch train --method default`: from a seed to the weights."""

import io
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, cycle, islice
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cellwatch.analysis import output
from cellwatch.simulator.seeds import generator
from cellwatch.training.breath.examples import Example, Job, Maker, examples
from cellwatch.training.breath.scenes import (
    bedside_scene,
    close_call,
    faint_scene,
    long_scene,
    lost_scene,
    pacing_scene,
    scene,
    slow_scene,
    start_scene,
    turn_scene,
)
from processors.breath import network
from schemas.errors import InputError


class Round(NamedTuple):
    steps: int
    kinds: tuple[tuple[Maker, float, tuple[int, ...]], ...]
    """Each kind of scene that it adds, its hours, and its lengths in seconds."""


# Short scenes teach cold starts, and long ones steadiness. Rare kinds are learned last, and gently:
# from the start they make the model quick to call faint breathing an arrest.
ROUNDS = (
    Round(
        15_000,
        (
            (scene, 1100, (160, 60, 240, 280, 1100, 380, 240, 160, 280, 380)),
            (long_scene, 374, (900,)),
            (start_scene, 110, (80,)),
            (close_call, 440, (300,)),
            (bedside_scene, 176, (70,)),
        ),
    ),
    Round(
        2500,
        (
            (turn_scene, 220, (180,)),
            (start_scene, 130, (120, 180)),
            (lost_scene, 50, (160,)),
            (faint_scene, 170, (280,)),
            (slow_scene, 30, (150,)),
            (pacing_scene, 70, (900,)),
        ),
    ),
)
_JOB_S = 5 * 3600
_LAST_STEPS = 200


def jobs(added: Round, scale: float, first: int) -> list[Job]:
    kinds = [
        (maker, length_s, min(_JOB_S, round(3600 * hours * scale)))
        for maker, hours, lengths_s in added.kinds
        for length_s in islice(cycle(lengths_s), math.ceil(3600 * hours * scale / _JOB_S) or 1)
    ]
    return [
        Job(number, maker, total_s // length_s or 1, length_s)
        for number, (maker, length_s, total_s) in enumerate(kinds, first)
    ]


def save(path: Path, weights: network.Weights) -> None:
    file = io.BytesIO()
    np.savez_compressed(file, version=network.VERSION, **weights)
    output.save("--out", path, [file.getvalue()])


def train(seed: int, out: Path, scale: float = 1) -> str:
    try:
        from cellwatch.training.breath.descent import fit
    except ImportError:
        raise InputError("training needs JAX: pip install 'cellwatch[train]'") from None

    scenes: list[Example] = []
    losses: list[float] = []
    weights: network.Weights = {}
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:  # JAX's threads do not survive a fork
        for number, each in enumerate(ROUNDS):
            scenes += chain.from_iterable(pool.map(partial(examples, seed), jobs(each, scale, len(scenes))))
            rng, steps = generator("training", seed, *range(1, number + 1)), round(each.steps * scale) or 1
            weights, own = fit(rng, scenes, steps, weights)
            losses += own
    save(out, weights)
    hours = sum(len(example.inputs) for example in scenes) / 3600
    return (
        f"Trained on {len(scenes)} simulated scenes, {hours:.0f} h, in {len(losses)} steps."
        f" Cross-entropy of the pause: {losses[0]:.3f} at first, {np.mean(losses[-_LAST_STEPS:]):.3f} at the end."
        f"\nWrote {out}"
    )
