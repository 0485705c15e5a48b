"""Fits the network with JAX."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray

from cellwatch.training.breath.examples import HINTS, INPUT_STEP, Example
from cellwatch.training.muon import RATE, muon
from processors.breath import network
from processors.breath.features import WAVES
from processors.breath.network import LADDER_S, RATES_BPM, Weights

_WIDTH = 96
_STREAMS, _CHUNK_S = 80, 96  # the state carries on from chunk to chunk, so whole scenes are learned
_BLOCK_S = 8  # the sums of so many seconds stay in the processor's cache; the rate is learned once in each
_CORES = 2  # each takes a share of the streams, which is twice as fast as sharing each sum
# Noise on the inputs, each second and for a whole chunk. Without it the network learns scenes by heart.
_JITTER, _SHIFT = 0.08, 0.1
_LONGEST_MEMORY_S = 300
_RATE_WEIGHT, _RATE_BLUR = 0.04, 0.05
_HINT_WEIGHT = 0.05
_GENTLE_RATE = 1e-3


def _initial(rng: np.random.Generator, inputs: int) -> dict[str, NDArray[np.float32]]:
    weights = {}
    for name, shape in (network.shapes(inputs, _WIDTH) | {"hints": (_WIDTH, HINTS)}).items():
        weights[name] = rng.normal(0, shape[0] ** -0.5, shape).astype(np.float32)
        weights[f"{name}_bias"] = np.zeros(shape[1], np.float32)
    # Gates that begin with memories of every length (Tallec and Ollivier, 2018).
    weights["recall_bias"][_WIDTH : 2 * _WIDTH] = rng.uniform(-1, np.log(_LONGEST_MEMORY_S), _WIDTH)
    weights["out_bias"][network.QUIET] = -2
    return weights


def _mirrored(rng: np.random.Generator, example: Example) -> Example:
    """As another wiring would show it: Q may lead I or lag it, and both may be upside down."""
    signs, (upright, leading) = np.ones(example.inputs.shape[1], np.int8), rng.choice((-1, 1), 2)
    signs[WAVES] = np.array([[upright], [upright * leading], [leading]])
    return Example(example.inputs * signs, example.truth)


def _chunks(rng: np.random.Generator, examples: Sequence[Example]) -> Iterator[tuple[Any, Any, Any]]:
    """Inputs, truth, and whether each second goes on from the one before; by time, then by stream."""
    order = (_mirrored(rng, examples[n]) for _ in iter(int, 1) for n in rng.permutation(len(examples)))
    places = [(next(order), 0) for _ in range(_STREAMS)]
    while True:
        inputs, truth = (np.empty((_CHUNK_S, _STREAMS, part.shape[1]), part.dtype) for part in examples[0])
        goes_on = np.ones((_CHUNK_S, _STREAMS, 1), np.float32)
        for stream, (example, at) in enumerate(places):
            filled = 0
            while filled < _CHUNK_S:
                if at == len(example.inputs):
                    example, at = next(order), 0
                size = min(_CHUNK_S - filled, len(example.inputs) - at)
                inputs[filled : filled + size, stream] = example.inputs[at : at + size]
                truth[filled : filled + size, stream] = example.truth[at : at + size]
                goes_on[filled, stream] = at > 0
                filled, at = filled + size, at + size
            places[stream] = (example, at)
        yield inputs, truth, goes_on


def _block(weights: Weights, hidden: Any, block: tuple[Any, Any, Any]) -> tuple[Any, Any]:
    """The state after some seconds, and their losses: the pause, the present, the rate and the hints."""
    inputs, truth, goes_on = block
    sensed, gates = network.sense(jnp, weights, inputs.reshape(-1, inputs.shape[2]))

    @partial(jax.checkpoint, prevent_cse=False)
    def advance(before: Any, second: tuple[Any, Any]) -> tuple[Any, Any]:
        after = network.remember(jnp, weights, before * second[1], second[0])
        return after, after

    hidden, history = jax.lax.scan(
        advance, hidden, (gates.reshape(*inputs.shape[:2], -1), goes_on), unroll=True
    )
    odds = network.judge(jnp, weights, history.reshape(len(sensed), -1), sensed)
    entropy, last, truth = optax.sigmoid_binary_cross_entropy, truth[-1], truth.reshape(len(sensed), -1)
    quiet = entropy(odds[:, network.QUIET], truth[:, :1] >= LADDER_S).mean()
    now = entropy(odds[:, network.MOVING : network.BREATHING + 1], truth[:, 1:3]).mean()
    off = (jnp.log(jnp.maximum(last[:, 3:4], 1)) - np.log(RATES_BPM)) / _RATE_BLUR
    rates = network.guess_rate(jnp, weights, hidden, inputs[-1])
    rate = (optax.softmax_cross_entropy(rates, jax.nn.softmax(-(off**2) / 2)) * (last[:, 3] > 0)).mean()
    hints = entropy(hidden @ weights["hints"] + weights["hints_bias"], last[:, -HINTS:]).mean()
    return hidden, jnp.array([quiet, now, rate, hints])


def _loss(weights: Weights, hidden: Any, *chunk: Any) -> tuple[Any, Any]:
    blocks: Any = tuple(part.reshape(-1, _BLOCK_S, *part.shape[1:]) for part in chunk)
    hidden, losses = jax.lax.scan(partial(_block, weights), hidden, blocks)
    losses = losses.mean(axis=0)
    return losses @ jnp.array([1, 0.5, _RATE_WEIGHT, _HINT_WEIGHT]), (hidden, losses)


def fit(
    rng: np.random.Generator,
    examples: Sequence[Example],
    steps: int,
    earlier: Weights,
) -> tuple[Weights, list[float]]:
    """The weights as they are stored, and each step's loss on the pause. It goes on gently from `earlier` ones."""
    with suppress(RuntimeError):  # JAX has started already; with one device it only takes longer
        jax.config.update("jax_num_cpu_devices", _CORES)  # type: ignore[no-untyped-call]
    cores, count = min(jax.local_device_count(), _CORES), examples[0].inputs.shape[1]
    optimizer = muon(steps, largest_slope=0.5, decay=0.12, rate=_GENTLE_RATE if earlier else RATE)
    shape = (_CHUNK_S + 1, _STREAMS // cores, count)
    size = math.prod(shape)

    @partial(jax.pmap, axis_name="cores")
    def descend(state: Any, pool: Any, at: Any, inputs: Any, truth: Any, goes_on: Any) -> tuple[Any, Any]:
        weights, momenta, hidden = state
        noise = jax.lax.dynamic_slice(pool, (at,), (size,)).reshape(shape)
        noisy = INPUT_STEP * inputs.astype(jnp.float32) + _JITTER * noise[1:] + _SHIFT * noise[0]
        slopes, (hidden, losses) = jax.grad(_loss, has_aux=True)(
            weights, hidden, noisy, truth.astype(jnp.float32), goes_on
        )
        slopes = jax.lax.pmean(slopes, "cores")  # type: ignore[no-untyped-call]
        changes, momenta = optimizer.update(slopes, momenta, weights)
        return (optax.apply_updates(weights, changes), momenta, hidden), losses

    first = _initial(rng, count) | {name: array.astype(np.float32) for name, array in earlier.items()}
    state = (first, optimizer.init(first), np.zeros((shape[1], _WIDTH), np.float32))
    state = jax.tree.map(lambda part: np.stack([part] * cores), state)
    # Drawing the noise afresh would cost as much as a step.
    pool, history = jax.pmap(jnp.asarray)(rng.standard_normal((cores, 2 * size), np.float32)), []
    for chunk in islice(_chunks(rng, examples), steps):
        shares = [np.stack(np.split(part, cores, axis=1)) for part in chunk]
        state, losses = descend(state, pool, rng.integers(size, size=cores), *shares)
        history.append(losses)
        if len(history) > 1:  # read a step late, so that the next chunk is cut while this one is learned
            history[-2] = np.array(history[-2])
    weights = {
        name: np.asarray(array, np.float16)[0]
        for name, array in state[0].items()
        if not name.startswith("hints")
    }
    return weights, [float(losses[:, 0].mean()) for losses in history]
