"""What a camera's numbers show before any pulse is looked for: a face, enough light, and movement."""

from dataclasses import dataclass, replace

import numpy as np

from processors.dsp.grid import DELAY_S, Grid
from processors.dsp.history import History
from processors.dsp.spectrum import Spectrum, quantile
from processors.processor import Floats, Reading, Second
from schemas.records import SECOND_US

COLOURS = ("r", "g", "b")
NO_PULSE = "no pulse seen"
_PLACE = ("x", "y", "size")
_PLACE_HZ = 10


@dataclass(frozen=True)
class ViewSettings:
    history_s: int = 16  # the longest window of any method
    fewest_frames: int = 5  # in a second; fewer cannot draw a beat
    bridged_s: int = 1  # a longer gap starts the windows afresh
    frozen_s: int = 3  # a live sensor's noise changes a mean in every frame
    dark: float = 20  # of 255: a pulse is then a twentieth of one step
    moving_widths: float = 0.08  # of the face in a second, or 12 mm: more than breathing lifts a head
    jitters: float = 3  # and this many times the tracker's own noise on top
    unsteady: float = 0.04  # brightness that changes by this share in 2 s: several times any pulse
    swaying_widths: float = 0.004  # RMS; a smaller rhythm is the nod that each heartbeat gives the head
    swaying_contrast: float = 12  # a line over the median of the spectrum; noise stays under 10


SETTINGS = ViewSettings()


class View:
    """Keeps the latest unbroken stretch of some channels on an even grid."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self.moving = False
        """Only ever from the face's place. Light also changes colours, and must not hold back a breath counter."""
        self._missed_s = self._frozen_s = 0
        self._dark = self._faceless = False
        self._restart()

    def _restart(self) -> None:
        self._grid, self.rows = Grid(self.rate_hz), History(self.rate_hz, SETTINGS.history_s)
        self._place_grid, self._places = Grid(_PLACE_HZ), History(_PLACE_HZ, SETTINGS.history_s)
        self.fresh = np.empty(0)
        """The rows that the last second added."""
        self.end_s = 0.0
        """The time of the last row."""

    def push(self, second: Second, channels: tuple[str, ...]) -> Reading | None:
        """Takes in `channels`. Returns the reading for a second in which there is nothing to measure."""
        samples = _columns(second, channels)
        seen = np.isfinite(samples).all(axis=1)
        self._dark, self.moving = _is_dark(second), False
        self._missed_s += second.missed_s
        if problem := self._problem(samples[seen], len(samples), "pulse" not in channels):
            self._missed_s += 1
            return problem
        missed_s, self._missed_s = self._missed_s, 0
        if missed_s > SETTINGS.bridged_s or not self.rows.length_s:
            self._restart()
            missed_s = 0
        second = replace(
            second, times_s=second.times_s[seen], samples=second.samples[seen], missed_s=missed_s
        )
        self.fresh = self._grid.push(replace(second, samples=samples[seen]))
        self.rows.push(self.fresh)
        self.end_s = second.end_us / SECOND_US - DELAY_S - 0.5 / self.rate_hz
        if set(_PLACE) <= set(second.channels):
            self._follow(second)
        return None

    def why_no_pulse(self) -> str:
        if self.moving:
            return "moving"
        if self._dark or self._faceless:
            return "too dark" if self._dark else "no face"
        rows = self.rows.last(2)
        if rows.shape[1] == 3 and rows.min() > 0 and np.ptp(np.log(rows.sum(axis=1))) > SETTINGS.unsteady:
            return "moving, or the light is changing"
        return NO_PULSE

    def sway_hz(self, length_s: float) -> list[float]:
        """The rhythms in the face's place, strongest first. Each also shows in its colour, and is no pulse."""
        places = self._places.last(length_s)
        if len(places) < 4 * _PLACE_HZ:
            return []
        spectrum = Spectrum.of(np.diff(places[:, :2], axis=0) / places[1:, 2:], _PLACE_HZ, 512)
        floor = float(quantile(spectrum.band(0.5, 4), 0.5))
        lines = []
        for line_hz in spectrum.peaks_hz(0.5, 4, most=3):
            step = 2 * np.sin(np.pi * line_hz / _PLACE_HZ)  # the gain of the difference above
            widths = np.sqrt(spectrum.at(line_hz) * 1.5 * _PLACE_HZ / len(places)) / step
            if spectrum.at(line_hz) > SETTINGS.swaying_contrast * floor and widths > SETTINGS.swaying_widths:
                lines.append(line_hz)
        return lines

    def _problem(self, seen: Floats, frames: int, is_picture: bool) -> Reading | None:
        if len(seen) < SETTINGS.fewest_frames:
            if self._dark:
                return Reading.unknown("blind", "too dark")
            if frames < SETTINGS.fewest_frames:
                return Reading.unknown("fault", "too few frames")
            return Reading.unknown("blind", "no face" if is_picture else "no pulse wave")
        self._frozen_s = self._frozen_s + 1 if (seen == seen[0]).all() else 0
        if self._frozen_s >= SETTINGS.frozen_s:
            return (
                Reading.unknown("blind", "too dark")
                if self._dark
                else Reading.unknown("fault", "frozen values")
            )
        return None

    def _follow(self, second: Second) -> None:
        places = _columns(second, _PLACE)
        known = np.isfinite(places).all(axis=1) & (places[:, 2] > 0)
        self._faceless = not known.any()
        if known.sum() < SETTINGS.fewest_frames:
            self._place_grid, self._places = Grid(_PLACE_HZ), History(_PLACE_HZ, SETTINGS.history_s)
            return
        rows = self._place_grid.push(replace(second, times_s=second.times_s[known], samples=places[known]))
        self._places.push(rows)
        steps = np.diff(rows[:, :2], axis=0) / rows[1:, 2:]
        # One jump is the tracker correcting itself, and fills two steps of the grid.
        steps[np.argsort(np.hypot(*steps.T))[-2:]] = 0
        travel = np.hypot(*np.ptp(steps.cumsum(axis=0), axis=0))
        jitter = np.hypot(*np.diff(places[known, :2], 2, axis=0).std(axis=0)) / 6**0.5 / rows[-1, 2]
        self.moving = bool(travel > SETTINGS.moving_widths + SETTINGS.jitters * jitter)


def _columns(second: Second, channels: tuple[str, ...]) -> Floats:
    names = list(second.channels)
    if not set(channels) <= set(names):
        raise ValueError(f"a camera needs the channels r, g and b, or pulse; not {', '.join(names)}")
    return second.samples[:, [names.index(name) for name in channels]]


def _is_dark(second: Second) -> bool:
    """By the skin where there is some, else by the whole picture. Colours up to 1 are shares of full scale."""
    for channels in (COLOURS, ("light",)):
        if set(channels) <= set(second.channels):
            values = _columns(second, channels)
            values = values[np.isfinite(values).all(axis=1)]
            if len(values) >= SETTINGS.fewest_frames and values.min() >= 0:
                level = float(values.mean(axis=0).max())
                is_share = level <= 1 and "light" not in second.channels
                return level * (255 if is_share else 1) < SETTINGS.dark
    return False
