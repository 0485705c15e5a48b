"""Fits the network with JAX."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray

from cellwatch.training.breath.examples import Example
from processors.breath import network
from processors.breath.network import LADDER_S, RATES_BPM, Weights

_WIDTH = 96
_STREAMS, _CHUNK_S = 80, 96  # the state carries on from chunk to chunk, so whole scenes are learned
_LEARNING_RATE, _FINE_RATE, _DECAY = 5e-3, 1.5e-3, 0.12
# Noise on the inputs, each second and for a whole chunk. Without it the network learns scenes by heart.
_JITTER, _SHIFT = 0.08, 0.1
_LONGEST_MEMORY_S = 300
_RATE_WEIGHT, _RATE_BLUR = 0.04, 0.05


def _initial(rng: np.random.Generator, inputs: int) -> dict[str, NDArray[np.float32]]:
    weights = {}
    for name, shape in network.shapes(inputs, _WIDTH).items():
        weights[name] = rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32)
        weights[f"{name}_bias"] = np.zeros(shape[1], np.float32)
    # Gates that begin with memories of every length (Tallec and Ollivier, 2018).
    weights["recall_bias"][_WIDTH : 2 * _WIDTH] = rng.uniform(-1, np.log(_LONGEST_MEMORY_S), _WIDTH)
    weights["out_bias"][network.QUIET] = -2
    return weights


def _chunks(rng: np.random.Generator, examples: Sequence[Example]) -> Iterator[tuple[Any, Any, Any]]:
    """Inputs, truth, and whether each second goes on from the one before; by time, then by stream."""
    order = (number for _ in iter(int, 1) for number in rng.permutation(len(examples)))
    places = [(examples[next(order)], 0) for _ in range(_STREAMS)]
    while True:
        inputs, truth = (np.empty((_CHUNK_S, _STREAMS, part.shape[1]), part.dtype) for part in examples[0])
        goes_on = np.ones((_CHUNK_S, _STREAMS, 1), np.float32)
        for stream, (example, at) in enumerate(places):
            filled = 0
            while filled < _CHUNK_S:
                if at == len(example.inputs):
                    example, at = examples[next(order)], 0
                size = min(_CHUNK_S - filled, len(example.inputs) - at)
                inputs[filled : filled + size, stream] = example.inputs[at : at + size]
                truth[filled : filled + size, stream] = example.truth[at : at + size]
                goes_on[filled, stream] = at > 0
                filled, at = filled + size, at + size
            places[stream] = (example, at)
        yield inputs, truth, goes_on


def _loss(weights: Weights, hidden: Any, inputs: Any, truth: Any, goes_on: Any) -> tuple[Any, Any]:
    flat = inputs.reshape(-1, inputs.shape[2])
    sensed, gates = network.sense(jnp, weights, flat)

    def advance(before: Any, second: tuple[Any, Any]) -> tuple[Any, Any]:
        after = network.remember(jnp, weights, before * second[1], second[0])
        return after, after

    hidden, history = jax.lax.scan(advance, hidden, (gates.reshape(*inputs.shape[:2], -1), goes_on))
    history, truth = history.reshape(len(flat), -1), truth.reshape(len(flat), -1)
    odds, rates = (
        network.judge(jnp, weights, history, sensed),
        network.guess_rate(jnp, weights, history, flat),
    )
    entropy = optax.sigmoid_binary_cross_entropy
    quiet = entropy(odds[:, network.QUIET], truth[:, :1] >= LADDER_S).mean()
    now = entropy(odds[:, network.MOVING : network.BREATHING + 1], truth[:, 1:3]).mean()
    off = (jnp.log(jnp.maximum(truth[:, 3:], 1)) - np.log(RATES_BPM)) / _RATE_BLUR
    rate = (optax.softmax_cross_entropy(rates, jax.nn.softmax(-(off**2) / 2)) * (truth[:, 3] > 0)).mean()
    return quiet + now / 2 + _RATE_WEIGHT * rate, (hidden, jnp.array([quiet, now, rate]))


def fit(
    rng: np.random.Generator,
    examples: Sequence[Example],
    steps: int,
    tell: Callable[[int, Any], None],
    start: Weights | None = None,
) -> dict[str, NDArray[np.float32]]:
    """From `start`, if given, it takes smaller steps."""
    weights = start or _initial(rng, examples[0].inputs.shape[1])
    peak = _FINE_RATE if start else _LEARNING_RATE
    schedule = optax.linear_onecycle_schedule(steps + 20, peak, 0.05, 0.9, 25, 100)
    optimizer = optax.chain(
        optax.clip_by_global_norm(0.5), optax.contrib.muon(schedule, weight_decay=_DECAY, consistent_rms=0.2)
    )

    @jax.jit
    def descend(
        weights: Any, momenta: Any, hidden: Any, noise: Any, inputs: Any, *rest: Any
    ) -> tuple[Any, Any, Any, Any]:
        noisy = inputs.astype(jnp.float32) + _JITTER * noise[1:] + _SHIFT * noise[0]
        slopes, (hidden, losses) = jax.grad(_loss, has_aux=True)(weights, hidden, noisy, *rest)
        changes, momenta = optimizer.update(slopes, momenta, weights)
        return optax.apply_updates(weights, changes), momenta, hidden, losses

    momenta, hidden = optimizer.init(weights), np.zeros((_STREAMS, _WIDTH), np.float32)
    shape = (_CHUNK_S + 1, _STREAMS, examples[0].inputs.shape[1])
    pool = rng.standard_normal(
        2 * math.prod(shape), np.float32
    )  # drawing it afresh would cost as much as a step
    for step, chunk in zip(range(steps), _chunks(rng, examples), strict=False):
        noise = pool[rng.integers(len(pool) // 2) :][: len(pool) // 2].reshape(shape)
        weights, momenta, hidden, losses = descend(weights, momenta, hidden, noise, *chunk)
        tell(step, np.asarray(losses))
    return {name: np.asarray(array) for name, array in weights.items()}
