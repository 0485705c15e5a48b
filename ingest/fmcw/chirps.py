"""Cuts the sound-card radar's audio into chirps at its sync pulse, and turns each into range bins."""

import numpy as np
from numpy.typing import NDArray

from ingest.fmcw import channels
from ingest.fmcw.channels import LIGHT_M_S, BadData
from ingest.fmcw.config import Sweep
from ingest.fmcw.wav import WavDecoder

_SEARCH_CHIRPS = 12  # enough to tell a square wave from the beat signal
_SOONEST_EDGE = 0.9  # of a chirp after the last; one before that is ringing
_LONGEST_SILENCE_S = 2


class Chirps:
    """The sync pulse rises at the start of each up-ramp. It may be on either channel."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._wav = sweep, WavDecoder()
        bandwidth_hz = sweep.bandwidth_mhz * 1e6
        self._resolution_m = LIGHT_M_S / (2 * bandwidth_hz)
        # Two bins for each resolution cell, so that a wall's peak can be placed between them.
        self._ranges_m = (
            np.arange(1, max(2 * sweep.farthest_m / self._resolution_m, 4)) * self._resolution_m / 2
        )
        self.channels = channels.names(self._ranges_m)
        self.attributes = {"wavelength_m": f"{LIGHT_M_S / (sweep.start_ghz * 1e9 + bandwidth_hz / 2):.6g}"}
        self._audio = np.empty((0, 2))
        self._first = self._last_edge = 0  # sample numbers
        self._sync: tuple[int, float] | None = None  # its channel, and the level between low and high
        self._to_ranges = np.empty((0, 0), complex)

    def feed(self, data: bytes) -> tuple[NDArray[np.float64], NDArray[np.float32]]:
        """Each new chirp's start in seconds since the audio began, and its row of samples. Raises BadData."""
        self._audio = audio = np.concatenate((self._audio, self._wav.feed(data)))
        size = round(self._wav.rate_hz * self._sweep.chirp_ms / 1000)
        if self._sync is None:
            if not size or len(audio) < _SEARCH_CHIRPS * size:
                return np.empty(0), np.empty((0, len(self.channels)), np.float32)
            self._sync, self._to_ranges = (
                self._find_sync(audio[: _SEARCH_CHIRPS * size]),
                self._transform(size),
            )
        channel, level = self._sync
        starts, late = self._edges(audio[: max(len(audio) - size + 1, 0), channel] - level, size)
        beats = audio[starts[:, None] + np.arange(size), 1 - channel]
        cells = (beats - beats.mean(axis=1, keepdims=True)) @ self._to_ranges
        # A chirp that is cut a part of a sample late has turned each bin by that much of its own frequency.
        cells *= np.exp(-2j * np.pi * np.outer(late, self._cycles()) / size)
        times_s = (self._first + starts - late) / self._wav.rate_hz
        used = max(len(audio) - size, 0)
        self._audio, self._first = audio[used:], self._first + used
        if not len(starts) and self._first - self._last_edge > _LONGEST_SILENCE_S * self._wav.rate_hz:
            raise BadData(f"no sync pulse after {self._last_edge / self._wav.rate_hz:.1f} s")
        return times_s, channels.as_samples(cells) if len(cells) else np.empty(
            (0, len(self.channels)), np.float32
        )

    def _edges(self, sync: NDArray[np.float64], size: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        kept = []
        for start in (np.flatnonzero((sync[:-1] <= 0) & (sync[1:] > 0)) + 1).tolist():
            if not self._last_edge or self._first + start - self._last_edge > _SOONEST_EDGE * size:
                kept.append(start)
                self._last_edge = self._first + start
        starts = np.array(kept, np.intp)
        return starts, sync[starts] / (sync[starts] - sync[starts - 1])

    def _find_sync(self, audio: NDArray[np.float64]) -> tuple[int, float]:
        """The channel that crosses its middle least often, yet at least once in three chirps."""
        levels = np.quantile(audio, (0.002, 0.998), axis=0).mean(axis=0)
        high = audio > levels
        rises = (high[1:] & ~high[:-1]).sum(axis=0)
        fitting = [
            n for n in np.argsort(rises).tolist() if _SEARCH_CHIRPS / 3 <= rises[n] <= _SEARCH_CHIRPS + 1
        ]
        if not fitting:
            raise BadData(f"neither channel has a sync pulse for chirps of {self._sweep.chirp_ms:g} ms")
        return fitting[0], float(levels[fitting[0]])

    def _cycles(self) -> NDArray[np.float64]:
        """Of the beat signal in one chirp, for each bin."""
        return np.asarray((self._ranges_m + self._sweep.range_offset_m) / self._resolution_m, np.float64)

    def _transform(self, size: int) -> NDArray[np.complex128]:
        window = np.hanning(size)
        turns = np.outer(np.arange(size) / size - 0.5, self._cycles())
        return np.asarray(np.exp(-2j * np.pi * turns) * (2 * window / window.sum())[:, None])
