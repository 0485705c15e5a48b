"""Decides whether there is a pulse. Taking one up needs strong evidence; keeping it needs less."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from processors.camera.projections import Projections
from processors.dsp.pulse_lines import Line, PulseLines, calm
from processors.processor import Floats


@dataclass(frozen=True)
class LockSettings:
    # A clean pulse shows in a short window and a weak one in a long window. The shares that take one up are
    # about what simulated noise in the pulse band, the worst kind, reaches in one window of a hundred.
    windows_s: tuple[int, ...] = (6, 10, 16)
    shares: tuple[float, ...] = (0.76, 0.6, 0.46)
    keeping: float = 0.22  # how much less keeps a pulse
    returning: float = 0.13  # and how much less brings back one that was missed
    # Slopes of noise are skewed by less than the first figure, and a fingertip's sharp upstrokes by more than
    # the second. That is worth this much share, and carries a rhythm that varies too much to make a line.
    skews: tuple[float, float] = (0.5, 1.3)
    skew_share: float = 0.3
    least_share: float = 0.2  # no sharpness makes up for less
    shortest_s: int = 5  # five beats at rest
    confirming_s: int = 2  # in a row, to take a pulse up
    memory_s: int = 8  # a pulse that returns at its old rate within this time is kept, not new
    unproven_s: int = 20  # how long a pulse is kept without once being strong enough to take up
    drift: float = 0.15  # the share by which the rate may move and be the same pulse
    recent_s: float = 4  # the pulse must still be there in this last stretch...
    recent_level: float = 0.3  # ...at this share of its amplitude
    returned_level: float = 0.55  # or at this share, once it has been missed
    sway_hz: float = 0.12  # a line this near a rhythm of the head is that rhythm


SETTINGS = LockSettings()


@dataclass(frozen=True)
class Pulse:
    line: Line
    margin: float
    """By how much the share exceeds what takes a pulse up."""
    slopes: Floats
    """Those of every wave, over the whole history, with bursts muted."""


class Lock:
    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._known_hz: float | None = None
        self._new_hz = self._seen_s = self._proven_s = 0.0
        self._new_s, self._is_missed = 0, False

    def update(self, waves: Projections, now_s: float, sway_hz: Sequence[float]) -> Pulse | None:
        if now_s - self._seen_s > SETTINGS.memory_s or now_s - self._proven_s > SETTINGS.unproven_s:
            self._known_hz = None
        kept, new = self._search(waves, sway_hz)
        if new and (not kept or new.margin > kept.margin + 0.05):
            self._new_s = self._new_s + 1 if _same(new.line.frequency_hz, self._new_hz) else 1
            self._new_hz = new.line.frequency_hz
            if self._new_s >= SETTINGS.confirming_s:
                kept, self._new_s = new, 0
        else:
            self._new_s = 0
        self._is_missed = kept is None and self._known_hz is not None
        if kept:
            self._known_hz, self._seen_s = kept.line.frequency_hz, now_s
            if kept.margin >= 0:
                self._proven_s = now_s
        return kept

    def _search(self, waves: Projections, sway_hz: Sequence[float]) -> tuple[Pulse | None, Pulse | None]:
        """The best line at the known rate, and the best one elsewhere."""
        slopes = waves.slopes * calm(waves.slopes, self._rate_hz)
        length_s = round(len(slopes) / self._rate_hz)
        found: list[tuple[float, int, Line]] = []
        for window_s in {min(window_s, length_s) for window_s in SETTINGS.windows_s}:
            size = window_s * self._rate_hz
            needed = float(np.interp(window_s, SETTINGS.windows_s, SETTINGS.shares))
            lines = PulseLines(slopes[-size:], self._rate_hz).candidates(self._known_hz)
            credit = _sharpness(slopes[-size:]) * (waves.colours is None)
            found += [
                (line.share - line.doubt - needed + float(credit[line.column]), size, line)
                for line in lines
                if line.share > SETTINGS.least_share
            ]
        keeping = SETTINGS.returning if self._is_missed else SETTINGS.keeping
        best: dict[bool, Pulse] = {}
        for margin, size, line in sorted(found, key=lambda entry: -entry[0]):
            is_known = _same(line.frequency_hz, self._known_hz)
            wave = slopes[:, line.column]
            if (
                is_known not in best
                and margin >= (-keeping if is_known else 0)
                and all(abs(line.frequency_hz - k * hz) > SETTINGS.sway_hz for hz in sway_hz for k in (1, 2))
                and self._goes_on(waves.slopes[-size:, line.column], line.frequency_hz)
                and waves.is_blood(wave[-size:], line.frequency_hz, self._rate_hz)
            ):
                best[is_known] = Pulse(line, margin, slopes)
        return best.get(True), best.get(False)

    def _goes_on(self, slopes: Floats, frequency_hz: float) -> bool:
        """A long window still shows a pulse that stopped ten seconds ago.

        The yardstick is the stretch in which the line is purest, which is neither a burst nor the silence after it.
        """
        window = np.hanning(round(SETTINGS.recent_s * self._rate_hz))
        turned = slopes * np.exp(-2j * np.pi * frequency_hz * np.arange(len(slopes)) / self._rate_hz)
        levels = np.abs(np.convolve(turned, window, "valid"))
        purest = (levels**2 / (np.convolve(slopes**2, window, "valid") + 1e-300)).argmax()
        least = SETTINGS.returned_level if self._is_missed else SETTINGS.recent_level
        return bool(levels[-1] >= least * levels[purest])


def _same(frequency_hz: float, known_hz: float | None) -> bool:
    return known_hz is not None and abs(frequency_hz - known_hz) <= SETTINGS.drift * known_hz


def _sharpness(slopes: Floats) -> Floats:
    """Not for reflected light: there, a video codec's key frames are sharp and regular too."""
    centred = slopes - slopes.mean(axis=0)
    skews = (centred**2 * centred).mean(axis=0) / ((centred**2).mean(axis=0) ** 1.5 + 1e-300)
    credit: Floats = np.interp(skews, SETTINGS.skews, (0, SETTINGS.skew_share))
    return credit
