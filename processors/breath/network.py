"""The model: a dense layer, a gated recurrent unit (Cho and others, 2014) and a small head.

The same few lines run on NumPy when watching and on JAX when training.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from processors.breath.features import SPECTRA
from schemas.errors import InputError

VERSION = 1
SHIPPED = Path(__file__).with_name("weights.npz")

LADDER_S = np.array([2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 37, 45, 55, 65, 80.0])
RATES_BPM = np.geomspace(4, 75, 36)
# The outputs, as log-odds.
QUIET = slice(0, len(LADDER_S))
"""That the last breath or sustained movement was at least so long ago."""
MOVING = QUIET.stop
BREATHING = MOVING + 1
"""That a breath was taken at rest within the last few seconds."""

Weights = Mapping[str, Any]


def shapes(inputs: int, width: int) -> dict[str, tuple[int, int]]:
    """Of each layer's matrix. Each has a bias too."""
    return {
        "sense": (inputs - SPECTRA, width),
        "gates": (width, 3 * width),
        "recall": (width, 3 * width),
        "head": (2 * width, width),
        "out": (width, BREATHING + 1),
        "pace": (width + SPECTRA, width),
        "rates": (width, len(RATES_BPM)),
    }


def _layer(weights: Weights, name: str, values: Any) -> Any:
    return values @ weights[name] + weights[f"{name}_bias"]


def sense(xp: Any, weights: Weights, features: Any) -> tuple[Any, Any]:
    """The spectra are left out: with them the network learns scenes by heart, and finds pauses no better."""
    sensed = xp.maximum(_layer(weights, "sense", features[..., :-SPECTRA]), 0)
    return sensed, _layer(weights, "gates", sensed)


def remember(xp: Any, weights: Weights, hidden: Any, gates: Any) -> Any:
    width, recalled = hidden.shape[-1], _layer(weights, "recall", hidden)
    opened = 0.5 + 0.5 * xp.tanh(0.5 * (gates[..., : 2 * width] + recalled[..., : 2 * width]))
    new = xp.tanh(gates[..., 2 * width :] + opened[..., :width] * recalled[..., 2 * width :])
    return new + opened[..., width:] * (hidden - new)


def judge(xp: Any, weights: Weights, hidden: Any, sensed: Any) -> Any:
    return _layer(
        weights, "out", xp.maximum(_layer(weights, "head", xp.concatenate((hidden, sensed), -1)), 0)
    )


def guess_rate(xp: Any, weights: Weights, hidden: Any, features: Any) -> Any:
    """Log-odds of each of RATES_BPM."""
    both = xp.concatenate((hidden, features[..., -SPECTRA:]), -1)
    return _layer(weights, "rates", xp.maximum(_layer(weights, "pace", both), 0))


@cache
def load(path: Path = SHIPPED) -> Weights:
    """Raises InputError."""
    try:
        with np.load(path, allow_pickle=False) as file:
            weights = {name: file[name] for name in file.files}
        if (version := int(weights.pop("version"))) > VERSION:
            raise InputError(f"{path}: has version {version}, from a later release of cellwatch")
        inputs = len(weights["sense"] if path == SHIPPED else load()["sense"]) + SPECTRA
        for name, shape in shapes(inputs, len(weights["recall"])).items():
            if (weights[name].shape, weights[f"{name}_bias"].shape) != (shape, shape[1:]):
                raise ValueError(name)
        return {name: np.asarray_chkfinite(array, np.float32) for name, array in weights.items()}
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise InputError(f"{path}: not a model from `cellwatch train --method default`") from None
