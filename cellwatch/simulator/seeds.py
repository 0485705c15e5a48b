"""Random numbers for simulated scenes."""

from typing import Literal

import numpy as np

Purpose = Literal["training", "scoring", "showing"]


def generator(purpose: Purpose, *seed: int) -> np.random.Generator:
    """The purpose is part of the seed, so no choice of numbers can score a model on what it was trained on."""
    return np.random.default_rng([*purpose.encode(), *seed])
