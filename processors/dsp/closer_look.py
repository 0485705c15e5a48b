"""Checks by the spectrum what single swings cannot settle.

A turn can leave breathing too faint for swings, though it still makes a line. And beside faint breathing, drift
swings as far as a breath, though it makes none. So a line vouches for breaths that were missed, and weak swings
that make no line are taken back.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from processors.dsp.breaths import Breaths, UsualBreath
from processors.dsp.chest_bands import BREATH_HZ, BREATH_TOP_HZ
from processors.dsp.spectrum import Spectrum, median
from processors.dsp.tones import line_strength
from processors.processor import Floats

_POINTS = 512
_SWING = 2 * math.sqrt(2)  # of a sine, against its root mean square
_LOBE_HZ = 0.09  # half a line's width in the window


@dataclass(frozen=True)
class CloserLookSettings:
    window_s: int = 22  # three slow breaths, and in time for the standard alarm
    lag_s: float = 6  # a line shows only that breathing reached into the last part of the window
    band_hz: tuple[float, float] = (0.12, 0.7)  # above it lies a slow heart
    prominence: float = 16  # noise and drift pass this in about one window of a thousand
    unbroken_s: float = 20  # drift seldom swings like breathing for so long
    kept: float = 0.65  # of the usual depth; drift that is any nearer cannot be told from the breathing
    lasting: tuple[float, float] = (0.55, 2.5)  # the line in the window's second half, against its first
    after_s: float = 8  # since the last breath that is beyond doubt
    benefit_s: float = 24  # weak swings this soon after it stand, since real breathing fades for so long
    proving_s: float = 21  # later ones have this long to make a line, in time for the standard alarm
    over_drift: float = 10  # times the noise: the mean swing of the strongest drift that was simulated
    of_usual: float = 0.3  # as deep as a hypopnoea
    of_usual_after_turn: float = 0.005
    after_turn_s: float = 87  # by then a line would have shown, and looking on only gives noise more chances
    same_line: float = 0.2
    same_rate: float = 0.3  # or half or twice it, since a turn can lead into or out of the null point


SETTINGS = CloserLookSettings()


class CloserLook:
    def __init__(self, breaths: Breaths) -> None:
        self._breaths = breaths
        self._sure_s, self._sure_usual = 0.0, breaths.usual
        """The last breath that is beyond doubt, and the usual breath then."""
        self._doubted_s = math.inf
        """When the first weak swing came that has to be proved."""
        self._lines: deque[tuple[float, float]] = deque(maxlen=SETTINGS.window_s)
        self._turned, self._skips = True, False

    @property
    def in_doubt(self) -> bool:
        """Whether the latest breaths may yet be taken back."""
        return self._doubted_s < math.inf

    def interrupt(self) -> None:
        """Call instead of `step` during movement. The breaths so far stand."""
        self._accept(self._breaths.last_s or 0)
        self._turned = True

    def step(self, trace: Callable[[float], Floats], rested_s: int, end_s: float, noise: float) -> None:
        """Call after each `Breaths.push`. `trace` gives the last seconds, of which `rested_s` are undisturbed."""
        breaths, last_s = self._breaths, self._breaths.last_s or 0
        if breaths.clear_s > self._sure_s:
            self._accept(breaths.clear_s)
            # The tail of a movement passes for a breath, but does not go on.
            self._turned &= (
                rested_s < SETTINGS.window_s / 2 or breaths.clear_s < breaths.since_s + SETTINGS.after_s
            )
        if last_s > self._sure_s + SETTINGS.benefit_s:
            self._doubted_s = min(self._doubted_s, end_s)
        self._skips = not self._skips
        if self._skips or rested_s < SETTINGS.window_s or end_s - self._sure_s <= SETTINGS.after_s:
            return
        self._turned &= rested_s < SETTINGS.after_turn_s
        swinging = last_s > self._sure_s and end_s - last_s <= SETTINGS.after_s
        rows = _without_trend(trace(SETTINGS.window_s))
        if swinging and self._goes_on(rows, end_s, noise):
            self._accept(min(last_s, end_s - SETTINGS.lag_s))
            self._turned = False
            return
        line = _lasting_line(rows, noise)
        if line and (
            self._is_like(line, self._sure_usual) or (swinging and self._is_like(line, breaths.usual))
        ):
            proved = self._proves(line, end_s)
            # After a turn there is no time to wait for proof, so the breath stands until it is taken back.
            if not swinging and (
                proved or (self._turned and rested_s < SETTINGS.window_s + SETTINGS.proving_s)
            ):
                breaths.vouch(end_s - SETTINGS.lag_s, end_s - rested_s, line)
            if proved:
                self._accept(end_s - SETTINGS.lag_s)
                self._turned = False
        elif end_s - self._doubted_s > SETTINGS.proving_s and rested_s > 1.5 * SETTINGS.window_s:
            breaths.take_back(self._sure_s, self._sure_usual)
            breaths.only_clear, self._doubted_s = True, math.inf

    def _goes_on(self, rows: Floats, end_s: float, noise: float) -> bool:
        """Ragged breathing makes no line. But unlike drift it swings without a break, and as far as it did before."""
        if end_s - self._breaths.since_s <= SETTINGS.unbroken_s:
            return False
        late = rows[len(rows) // 2 :]
        before = self._sure_usual.size if self._sure_usual and not self._turned else 0
        least = max(SETTINGS.kept * before, SETTINGS.over_drift * noise)
        return _SWING * math.sqrt(np.vdot(late, late) / len(late)) > least

    def _proves(self, line: UsualBreath, end_s: float) -> bool:
        """Noise makes a line now and then, but not one that carries on from the breathing, or outlasts a window."""
        self._lines.append((end_s, line.period_s))
        return end_s - self._sure_s < SETTINGS.window_s or any(
            SETTINGS.window_s / 2 < end_s - seen_s < 2 * SETTINGS.window_s
            and abs(period_s / line.period_s - 1) < SETTINGS.same_line
            for seen_s, period_s in self._lines
        )

    def _accept(self, last_s: float) -> None:
        self._sure_s, self._sure_usual = last_s, self._breaths.usual
        self._breaths.only_clear, self._doubted_s = False, math.inf

    def _is_like(self, line: UsualBreath, usual: UsualBreath | None) -> bool:
        if usual is None:
            return False
        least = SETTINGS.of_usual_after_turn if self._turned else SETTINGS.of_usual
        ratio = usual.period_s / line.period_s
        same_rate = any(abs(ratio / order - 1) < SETTINGS.same_rate for order in (0.5, 1, 2))
        return same_rate and line.size > least * usual.size


@cache
def _trends(size: int) -> Floats:
    """An orthonormal basis of the parabolas."""
    return np.asarray(np.linalg.qr(np.vander(np.linspace(-1, 1, size), 3))[0], np.float64)


def _without_trend(rows: Floats) -> Floats:
    trends = _trends(len(rows))
    level: Floats = rows - trends.dot(trends.T.dot(rows))
    return level


def _lasting_line(rows: Floats, noise: float) -> UsualBreath | None:
    """A line that stands over noise and drift, and lasts from the first half of `rows` to their end."""
    spectrum = Spectrum.of(rows, BREATH_HZ, _POINTS)
    for hz in spectrum.peaks_hz(*SETTINGS.band_hz):
        if spectrum.at(hz) > SETTINGS.prominence * _floor(spectrum, hz, noise):
            half = len(rows) // 2
            early, late = line_strength(rows[:half], BREATH_HZ, hz), line_strength(rows[half:], BREATH_HZ, hz)
            if SETTINGS.lasting[0] * early < late < SETTINGS.lasting[1] * early:
                size = _SWING * late
                return UsualBreath(size, math.pi * hz * size, 1 / hz)
    return None


def _floor(spectrum: Spectrum, line_hz: float, noise: float) -> float:
    """The power that noise and drift have at a line. Drift falls with the square of the frequency."""
    hz = np.arange(len(spectrum.power)) * spectrum.step_hz
    band = (hz > 0.1) & (hz < BREATH_TOP_HZ)
    beside = band & (np.abs(hz - line_hz) > _LOBE_HZ) & (np.abs(hz - 2 * line_hz) > _LOBE_HZ / 2)
    from_around = median((spectrum.power[beside] - noise**2) * hz[beside] ** 2) / line_hz**2 + noise**2
    from_below = spectrum.band(0.03, max(0.04, line_hz - _LOBE_HZ)).max() * (0.08 / line_hz) ** 2
    return float(max(median(spectrum.power[band]), noise**2, from_around, from_below))
