"""Seizure, movement or no movement from 38 s of a PIR: by band energy, by three HMMs, or by a network."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processors.dsp.grid import Grid
from processors.dsp.history import History
from processors.dsp.hmm import Chain, DiscreteHmm
from processors.infrared.amplifier import AmplifierRange
from processors.infrared.checks import PIR_HZ
from processors.infrared.published import model_file
from processors.infrared.published.model_file import Weights
from processors.infrared.published.networks import NETWORKS
from processors.processor import Floats, Memory, Reading, Second, Setup
from schemas.records import Activity

CLASSES: tuple[Activity, ...] = ("convulsion", "motion", "still")
WINDOW = 764
_HMM_SHAPES = {"start": (3, 3), "transitions": (3, 3, 3), "emissions": (3, 3, 3)}

_BIAS_V = 1.65
_SYMBOL_V = 0.05
_BAND_EDGES_HZ = (0, 0.5, 1, 3)
_EVERY_S = 3
_IN_A_ROW = 3
_WARM_UP_S = 9


@cache
def _high_pass() -> Floats:
    return np.asarray(scipy.signal.remez(21, [0, 0.5, 1, 10], [0, 1], fs=PIR_HZ))


class FrontEnd:
    """The printed high-pass lets a sixth of the bias through, so a running mean is taken off first."""

    def __init__(self) -> None:
        self._grid, self._swing = Grid(PIR_HZ), AmplifierRange()
        self._raw, self._volts = History(PIR_HZ, 10), History(PIR_HZ, 40)

    def push(self, second: Second) -> None:
        trace = self._grid.push(second)[:, 0]
        self._raw.push(trace)
        self._volts.push(
            (trace - self._raw.last(10).mean()) * (_BIAS_V / self._swing.update(second.samples[:, 0]))
        )

    def window(self) -> Floats:
        """Before the first sample there was no movement."""
        volts = self._volts.last(40).clip(-2 * _BIAS_V, 2 * _BIAS_V)
        return np.convolve(np.pad(volts, (40 * PIR_HZ - len(volts), 0)), _high_pass(), "valid")[-WINDOW:]


def _band_shares(window: Floats) -> Floats:
    edges = np.searchsorted(np.fft.rfftfreq(WINDOW, 1 / PIR_HZ), _BAND_EDGES_HZ)
    energies = np.add.reduceat(np.abs(np.fft.rfft(window)) ** 2, edges)
    return np.asarray(np.log10(energies / (energies.sum() + 1e-30) + 1e-4))


def _symbols(window: Floats) -> NDArray[np.intp]:
    return np.asarray((window > _SYMBOL_V) + 2 * (window < -_SYMBOL_V), np.intp)


def _spectrogram(window: Floats) -> Floats:
    """64 moments by 64 frequencies, on a fixed scale of decibels."""
    lines = np.fft.rfft(sliding_window_view(window, 126)[::10] * np.hanning(126), axis=1)
    return np.asarray(np.log10(np.abs(lines) + 0.02) / 2)


INPUTS: dict[str, Callable[[Floats], NDArray[Any]]] = {
    "band-energy": _band_shares,
    "hmm": _symbols,
    "cnn-1d": lambda window: window,
    "cnn-2d": _spectrogram,
}


def load_weights(path: Path | None, sensor: str, method: str) -> Weights:
    """Without a path, those that are shipped."""
    shapes = _HMM_SHAPES if method == "hmm" else NETWORKS[method].shapes
    return model_file.load(path or model_file.shipped(sensor), sensor, method, shapes)


def classify(method: str, weights: Weights, inputs: NDArray[Any]) -> NDArray[np.intp]:
    """The class of each of a batch of inputs."""
    if method != "hmm":
        return np.asarray(NETWORKS[method].classify(weights, inputs))
    layers = zip(weights["start"], weights["transitions"], weights["emissions"], strict=True)
    models = [DiscreteHmm(Chain(start, transitions), emissions) for start, transitions, emissions in layers]
    return np.asarray(np.argmax([model.log_likelihoods(inputs) for model in models], axis=0))


class PirClasses:
    def __init__(self, method: str, setup: Setup) -> None:
        self._weights = load_weights(setup.options.get("model"), "pir", method)
        self._method, self._front_end = method, FrontEnd()
        self._age_s = self._seizures = 0
        self._state: Activity = "unknown"

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        self._front_end.push(second)
        self._age_s += 1
        if self._age_s < _WARM_UP_S:
            return Reading.unknown("starting", "warming up")
        if self._age_s % _EVERY_S == 0:
            batch = INPUTS[self._method](self._front_end.window())[None]
            self._state = CLASSES[classify(self._method, self._weights, batch)[0]]
            self._seizures = self._seizures + 1 if self._state == "convulsion" else 0
        alarm = self._seizures >= _IN_A_ROW
        return Reading(state=self._state, quality=0.5, conditions=("convulsion",) if alarm else ())
