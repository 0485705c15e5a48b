"""The published networks. One definition serves both uses: it runs on NumPy's arrays, and trains on JAX's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Array = Any
Arrays = Mapping[str, Array]


class Layers:
    """A batch runs along the first axis, and channels along the last. Training overrides the last two."""

    def __init__(self, weights: Arrays, library: Any = np) -> None:
        self.weights, self.library = weights, library

    def dense(self, name: str, x: Array) -> Array:
        flat = x.reshape(-1, x.shape[-1]) @ self.weights[name] + self.weights[f"{name}.bias"]
        return flat.reshape(*x.shape[:-1], -1)

    def convolve(self, name: str, x: Array, side: int) -> Array:
        rows, columns = x.shape[1] - side + 1, x.shape[2] - side + 1
        shifted = [x[:, i : i + rows, j : j + columns] for i in range(side) for j in range(side)]
        return self.dense(name, self.library.concatenate(shifted, axis=-1))

    def relu(self, x: Array) -> Array:
        return self.library.maximum(x, 0)

    def pool(self, x: Array) -> Array:
        rows, columns = x.shape[1] // 2, x.shape[2] // 2
        return x[:, : 2 * rows, : 2 * columns].reshape(len(x), rows, 2, columns, 2, -1).max(axis=(2, 4))

    def normalise(self, name: str, x: Array) -> Array:
        return x * self.weights[f"{name}.gain"] + self.weights[f"{name}.shift"]

    def drop_out(self, x: Array) -> Array:
        return x


@dataclass(frozen=True)
class Network:
    scores: Callable[[Layers, Array], Array]
    """One for each class, before the softmax."""
    matrices: Mapping[str, tuple[int, int]]
    normalised: tuple[str, ...] = ()

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        shapes: dict[str, tuple[int, ...]] = dict(self.matrices)
        for name, (_, outputs) in self.matrices.items():
            parts = ("bias", "gain", "shift") if name in self.normalised else ("bias",)
            shapes |= {f"{name}.{part}": (outputs,) for part in parts}
        return shapes

    def classify(self, weights: Arrays, batch: Array) -> Array:
        return self.scores(Layers(weights), np.asarray(batch, np.float32)).argmax(axis=-1)


def _one_dimensional(net: Layers, x: Array) -> Array:
    stretches = x[:, np.arange(x.shape[1] - 63)[:, None] + np.arange(64)]
    strongest = net.relu(net.dense("conv", stretches).max(axis=1))
    return net.dense("out", net.drop_out(net.relu(net.dense("dense", strongest))))


def _two_dimensional(net: Layers, x: Array) -> Array:
    """The dense layer has the same weights for each of the 14 moments, which makes it a fourteenth as large."""
    x = net.relu(net.pool(net.convolve("conv1", x[..., None], 3)))
    x = net.relu(net.pool(net.convolve("conv2", x, 3)))
    return net.dense("out", net.relu(net.dense("dense", x.mean(axis=1).reshape(len(x), -1))))


def _differences(net: Layers, x: Array) -> Array:
    x = net.pool(net.relu(net.normalise("conv1", net.convolve("conv1", x[..., None], 3))))
    x = net.relu(net.normalise("conv2", net.convolve("conv2", x, 2))).reshape(len(x), -1)
    return net.dense("out", net.drop_out(net.relu(net.dense("dense2", net.relu(net.dense("dense1", x))))))


NETWORKS = {
    "band-energy": Network(lambda net, x: net.dense("out", x), {"out": (4, 3)}),
    "cnn-1d": Network(_one_dimensional, {"conv": (64, 32), "dense": (32, 300), "out": (300, 3)}),
    "cnn-2d": Network(
        _two_dimensional, {"conv1": (9, 32), "conv2": (288, 32), "dense": (14 * 32, 128), "out": (128, 3)}
    ),
    "difference-net": Network(
        _differences,
        {"conv1": (9, 32), "conv2": (128, 16), "dense1": (64, 128), "dense2": (128, 64), "out": (64, 2)},
        normalised=("conv1", "conv2"),
    ),
}
