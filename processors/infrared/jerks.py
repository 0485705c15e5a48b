"""Finds jerks that a PIR sees faintly, or under the body's sway, where no single beat stands out.

A small convolutional network judges the last seconds. It was trained on simulated people alone. The same lines
run on NumPy when watching and on JAX when training.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from processors.infrared.checks import PIR_HZ
from processors.infrared.published import model_file
from processors.infrared.published.networks import Layers
from processors.processor import Floats

SHIPPED = Path(__file__).with_name("jerks.npz")
METHOD = "jerks"
WINDOW_S = 20  # the jerks, and what came before them
_LAYERS = ((4, 24), (2, 32), (2, 40), (2, 48), (2, 48))
"""Each halves the rate. How many pairs of its input's rows it spans, and its channels."""
_HEAD = 32
_STEP, _BEND = 0.01, 0.006
"""Of the swing. Larger ones are compressed, or one sway would drown the jerks around it."""


def jerk_odds(window: Floats) -> float:
    """The log-odds that `WINDOW_S` of trace, in shares of the amplifier's swing, end in a convulsion."""
    return float(odds(np, _weights(), window[None].astype(np.float32))[0])


@cache
def _weights() -> model_file.Weights:
    return model_file.load(SHIPPED, "pir", METHOD, shapes())


def shapes() -> dict[str, tuple[int, ...]]:
    matrices, rows, channels = {}, WINDOW_S * PIR_HZ - 2, 2
    for number, (pairs, width) in enumerate(_LAYERS):
        matrices[f"conv{number}"] = (2 * pairs * channels, width)
        rows, channels = rows // 2 - pairs + 1, width
    matrices |= {"head": (rows * channels, _HEAD), "out": (_HEAD, 1)}
    return {**matrices, **{f"{name}.bias": shape[1:] for name, shape in matrices.items()}}


def odds(xp: Any, weights: Mapping[str, Any], windows: Any) -> Any:
    """For each row. These numbers are part of the model: after a change, train it again."""
    net, count, steps = Layers(weights, xp), len(windows), xp.diff(windows)
    values = xp.arcsinh(xp.stack((steps[:, 1:] / _STEP, xp.diff(steps) / _BEND), -1)) / 2
    for number, (pairs, _) in enumerate(_LAYERS):
        rows = values.shape[1] // 2
        paired = values[:, -2 * rows :].reshape(count, rows, -1)
        spans = xp.concatenate([paired[:, first : first + rows - pairs + 1] for first in range(pairs)], -1)
        values = net.relu(net.dense(f"conv{number}", spans))
    return net.dense("out", net.relu(net.dense("head", values.reshape(count, -1))))[:, 0]
