"""Runs the model over one second of any number of sensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.breath import features, network, rate
from processors.breath.network import LADDER_S
from processors.breath.trace import RATE_HZ, Joiner, Samples, trace_of
from processors.processor import Floats

_ROUND = 0.3  # of a full circle's spread: from about a third of a turn on, the angle is the better trace
RUNGS_S: list[float] = [0, *LADDER_S.tolist()]
_RUNGS = range(1, len(RUNGS_S))
SURE = 6.0  # log-odds beyond this say no more


class Recollection:
    """One sensor's past, as the features and the network hold it. Bytes join faster than arrays do."""

    __slots__ = ("features", "hidden", "joiner")

    def __init__(self, width: int, is_iq: bool) -> None:
        self.features = features.start(1, is_iq).tobytes()
        self.hidden = np.zeros(width, np.float32).tobytes()
        self.joiner = Joiner()


@dataclass(slots=True)
class Belief:
    """The model's view of one second. Chances are log-odds."""

    ladder: list[float]
    """That the last sign of life was at least 0 s ago, and at least each of LADDER_S."""
    moving: float
    breathing: float
    rate_bpm: float
    rate_chance: float
    steps: bytes
    """Of float64, for each point of the grid in turn: I, Q and the angle, or the one channel."""
    wave: list[float]
    """The chest's steps at 5 Hz, in the signal's unit."""
    levels: list[float]
    """Of the signal above 1 Hz in this second, and of its noise."""

    def quiet_s(self, needed: Sequence[float]) -> float:
        """The longest pause that has the odds needed at each rung."""
        above = SURE
        for rung in _RUNGS:
            margin = self.ladder[rung] - needed[rung]
            if margin < 0:
                return RUNGS_S[rung - 1] + above / (above - margin) * (RUNGS_S[rung] - RUNGS_S[rung - 1])
            above = min(margin, SURE)
        return RUNGS_S[-1]


class Model:
    """For sensors with I and Q, or for those with one channel, which cost half as much."""

    def __init__(self, path: Path, is_iq: bool) -> None:
        self._weights, self._is_iq = network.load(path), is_iq

    def start(self) -> Recollection:
        return Recollection(len(self._weights["recall"]), self._is_iq)

    def __call__(self, asked: Sequence[tuple[Recollection, Samples]]) -> list[Belief]:
        """Nothing is changed unless all of it succeeds."""
        pasts, seconds = zip(*asked, strict=True)
        state = np.frombuffer(
            bytearray().join([past.features for past in pasts]), features.layout(self._is_iq)
        )
        hidden = np.frombuffer(b"".join([past.hidden for past in pasts]), np.float32).reshape(len(pasts), -1)
        weights = self._weights
        trace, lasts = trace_of(seconds)
        inputs = features.step(state, trace)
        sensed, gates = network.sense(np, weights, inputs)
        hidden = network.remember(np, weights, hidden, gates)
        odds = network.judge(np, weights, hidden, sensed)
        if not np.isfinite(odds).all():
            raise ValueError("the samples are out of any usable range")
        rates_bpm, chances = rate.measure(network.guess_rate(np, weights, hidden, inputs), state["pace"])
        waves = _wave_of(state) if self._is_iq else state["short"][:, 0, -features.SLOW_HZ :]
        for past, row, units, last in zip(pasts, _rows(state), _rows(hidden), lasts.tolist(), strict=True):
            past.features, past.hidden, past.joiner.last = row, units, last
        return list(
            map(
                Belief,
                np.column_stack((np.full(len(odds), SURE), odds[:, network.QUIET])).tolist(),
                odds[:, network.MOVING].tolist(),
                odds[:, network.BREATHING].tolist(),
                rates_bpm.tolist(),
                chances.tolist(),
                _rows(state["quick"][:, :, -RATE_HZ:].transpose(0, 2, 1)),
                waves.tolist(),
                _levels(state).tolist(),
            )
        )


def _rows(array: NDArray[Any]) -> list[bytes]:
    rows: list[bytes] = np.ascontiguousarray(array).ravel().view(f"V{array.nbytes // len(array)}").tolist()
    return rows


def _wave_of(state: features.State) -> Floats:
    """Along the circle where there is one, and else along the main axis."""
    i, q, angle = state["short"][:, :, -features.SLOW_HZ :].transpose(1, 0, 2)
    axis, spread = state["axis"][:, None], state["spread"]
    is_round = np.abs(state["stretch"]) ** 2 < (1 - _ROUND) * spread**2
    along = i * axis.real + q * axis.imag
    return np.asarray(np.where(is_round[:, None], angle * np.sqrt(spread)[:, None], along))


def _levels(state: features.State) -> Floats:
    steps = state["quick"][:, :2, -RATE_HZ:]
    quick = (steps[:, :, 1:] - steps[:, :, :-1]).reshape(len(state), -1)
    power = np.vecdot(quick, quick) / (2 * (RATE_HZ - 1))  # a missing Q counts as zero
    return np.column_stack((np.sqrt(power), np.exp(state["floors"][:, 0] / 2)))


@cache
def model_at(path: Path, is_iq: bool) -> Model:
    """Raises InputError."""
    return Model(path, is_iq)
