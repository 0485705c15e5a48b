"""`cellwatch train --method default`: from a seed to the weights."""

import io
import math
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import chain, cycle, islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.analysis import output
from cellwatch.simulator.seeds import generator
from cellwatch.training.breath.examples import Job, Maker, examples
from cellwatch.training.breath.scenes import bedside_scene, close_call, long_scene, scene, start_scene
from processors.breath import network
from schemas.errors import InputError

HOURS, STEPS = 2200, 15_000
_JOB_S = 5 * 3600
# Each kind of scene, its share of the hours, and its lengths. Short ones teach cold starts, and long ones steadiness.
_MIX: tuple[tuple[Maker, float, tuple[int, ...]], ...] = (
    (scene, 0.5, (160, 60, 240, 280, 1100, 380, 240, 160, 280, 380)),
    (long_scene, 0.17, (900,)),
    (start_scene, 0.05, (80,)),
    (close_call, 0.2, (300,)),
    (bedside_scene, 0.08, (70,)),
)
_LAST_STEPS = 200


def jobs(hours: float) -> list[Job]:
    kinds = [
        (maker, length_s, min(_JOB_S, round(3600 * hours * share)))
        for maker, share, lengths_s in _MIX
        for length_s in islice(cycle(lengths_s), math.ceil(3600 * hours * share / _JOB_S) or 1)
    ]
    return [
        Job(number, maker, total_s // length_s or 1, length_s)
        for number, (maker, length_s, total_s) in enumerate(kinds)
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
        scenes = list(chain.from_iterable(pool.map(partial(examples, seed), jobs(HOURS * scale))))
    losses: list[float] = []
    steps = max(1, round(STEPS * scale))
    save(out, fit(generator("training", seed), scenes, steps, lambda _, loss: losses.append(loss[0])))
    hours = sum(len(example.inputs) for example in scenes) / 3600
    return (
        f"Trained on {len(scenes)} simulated scenes, {hours:.0f} h, in {len(losses)} steps."
        f" Cross-entropy of the pause: {losses[0]:.3f} at first, {np.mean(losses[-_LAST_STEPS:]):.3f} at the end."
        f"\nWrote {out}"
    )
