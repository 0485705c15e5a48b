"""Fits networks with JAX. Only training imports this."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.typing import NDArray

from cellwatch.training.muon import muon
from processors.infrared.published.model_file import Weights
from processors.infrared.published.networks import Array, Arrays, Layers, Network

_BATCH = 32
_DROPPED = 0.2
_EPSILON = 1e-3


@dataclass(frozen=True)
class Schedule:
    steps: int
    learning_rate: float = 1e-3
    decay: float = 0.0
    """The weight of the matrices' squares in the loss."""
    augment: Callable[[np.random.Generator, Array], Array] = lambda _, batch: batch


class _Learning(Layers):
    def __init__(self, weights: Arrays, key: Array) -> None:
        super().__init__(weights, jnp)
        self._key = key

    def normalise(self, name: str, x: Array) -> Array:
        return super().normalise(
            name, (x - x.mean(axis=(0, 1, 2))) / jnp.sqrt(x.var(axis=(0, 1, 2)) + _EPSILON)
        )

    def drop_out(self, x: Array) -> Array:
        return x * jax.random.bernoulli(self._key, 1 - _DROPPED, x.shape) / (1 - _DROPPED)


class _Folding(Layers):
    """Takes the statistics of one large batch into each gain and shift, so that running needs no others."""

    def __init__(self, weights: Weights) -> None:
        super().__init__(weights)
        self._folded = weights

    def normalise(self, name: str, x: Array) -> Array:
        gain = self._folded[f"{name}.gain"] / np.sqrt(x.var(axis=(0, 1, 2)) + _EPSILON)
        self._folded[f"{name}.shift"] = self._folded[f"{name}.shift"] - gain * x.mean(axis=(0, 1, 2))
        self._folded[f"{name}.gain"] = gain
        return super().normalise(name, x)


def fit(
    rng: np.random.Generator,
    network: Network,
    inputs: NDArray[Any],
    labels: NDArray[np.intp],
    schedule: Schedule,
) -> Weights:
    """Adam on the cross-entropy. Every class is drawn equally often."""
    optimiser = optax.adam(optax.cosine_decay_schedule(schedule.learning_rate, schedule.steps))

    def loss(weights: Arrays, batch: Array, classes: Array, key: Array) -> Array:
        scores = network.scores(_Learning(weights, key), batch)
        squares = sum((weights[name] ** 2).sum() for name in network.matrices)
        return (
            optax.softmax_cross_entropy_with_integer_labels(scores, classes).mean() + schedule.decay * squares
        )

    @jax.jit
    def step(weights: Arrays, state: Any, batch: Array, classes: Array, seed: Array) -> Any:
        updates, state = optimiser.update(
            jax.grad(loss)(weights, batch, classes, jax.random.key(seed)), state
        )
        return optax.apply_updates(weights, updates), state

    chances = 1 / np.bincount(labels)[labels]

    def draw(size: int) -> tuple[Array, Array]:
        chosen = rng.choice(len(labels), size, p=chances / chances.sum())
        return schedule.augment(rng, inputs[chosen]).astype(np.float32), labels[chosen]

    weights = {name: _initial(rng, name, shape) for name, shape in network.shapes.items()}
    state = optimiser.init(weights)
    for _ in range(schedule.steps):
        weights, state = step(weights, state, *draw(_BATCH), rng.integers(2**31))
    fitted = {name: np.asarray(array) for name, array in weights.items()}
    if network.normalised:
        network.scores(_Folding(fitted), draw(2000)[0])
    return fitted


def fit_odds(
    rng: np.random.Generator,
    odds: Callable[[Any, Arrays, Array], Array],
    shapes: Mapping[str, tuple[int, ...]],
    batches: Iterator[tuple[Array, Array]],
    steps: int,
) -> Weights:
    """Muon on the cross-entropy of a yes or no. `odds` takes the array library, the weights and a batch."""
    optimiser = muon(steps, largest_slope=1, decay=0.15)

    def loss(weights: Arrays, batch: Array, truth: Array) -> Array:
        return optax.sigmoid_binary_cross_entropy(odds(jnp, weights, batch), truth).mean()

    @jax.jit
    def step(weights: Arrays, state: Any, batch: Array, truth: Array) -> Any:
        updates, state = optimiser.update(jax.grad(loss)(weights, batch, truth), state, weights)
        return optax.apply_updates(weights, updates), state

    weights = {name: _initial(rng, name, shape) for name, shape in shapes.items()}
    state = optimiser.init(weights)
    for _ in range(steps):
        weights, state = step(weights, state, *next(batches))
    return {name: np.asarray(array) for name, array in weights.items()}


def _initial(rng: np.random.Generator, name: str, shape: tuple[int, ...]) -> NDArray[np.float32]:
    if len(shape) == 1:
        return np.full(shape, name.endswith(".gain"), np.float32)
    return rng.normal(0, np.sqrt(2 / shape[0]), shape).astype(np.float32)
