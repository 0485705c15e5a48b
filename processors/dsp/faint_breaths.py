"""Finds breathing that is too faint to follow swing by swing, as `Breaths` does.

Each second the last 8 to 32 s are split into cosines. Breathing is a line that holds two cycles or more,
stands above the noise and has most of the power around it. The last cycle with its full strength dates the
last breath. Breathing that is under way needs little proof, breathing like the earlier one more, and any
other most, because a gasp, a draught or the pulse must not end a pause.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np

from processors.dsp.cycles import cycle_starts_s
from processors.processor import Floats, Rate

RATE_HZ = 10
HISTORY_S = 60
_WINDOWS_S = (8, 10, 13, 16, 20, 25, 32)
_LONGEST = RATE_HZ * _WINDOWS_S[-1]


class Proof(NamedTuple):
    share: float
    """Of the power around the line."""
    over_noise: float
    """The line's energy against one sample's noise. Noise alone gives 3, and 16 once in a thousand tries."""


@dataclass(frozen=True)
class FaintSettings:
    following: Proof = Proof(0.5, 18)  # noqa: RUF009
    resuming: Proof = Proof(0.6, 32)  # noqa: RUF009
    starting: Proof = Proof(0.7, 45)  # noqa: RUF009
    highest_hz: float = 0.76  # anything faster could be the pulse
    least_cycles: float = 1.8
    of_usual: float = 0.3  # a hypopnoea keeps more than this of the depth; the pulse has a tenth
    long_pause_s: float = 45  # by now an alarm stands, and ending it takes more
    same_rate: float = 1.5
    evenness: float = 0.45  # the window's weakest third against its strongest: a gasp has none beside it
    learning: float = 0.03  # each second's weight in the usual breath
    least_patience_s: int = 7
    patience_periods: float = 1.6
    most_patience_s: int = 16
    first_patience_s: int = 10
    fresh_cycles: float = 0.6  # only a line seen this lately is learned from
    rate_patience: float = 0.7  # a rate is withheld this far into the wait for a breath
    least_cycle: float = 0.3  # of the usual depth, to count in the rate
    cycle_spread: float = 0.55  # the log of a cycle's length against the usual, likewise
    whole_cycles: float = 0.8  # the share of them that must count
    short_bias: float = 0.15  # the power by which shorter windows are preferred
    least_alike: float = 0.45  # of the usual depth, for the same breathing
    most_alike: int = 3
    resume_s: float = 2.0  # for which the usual breathing must be seen again
    clear_start_s: int = 3  # and a first rhythm, if it is very clear
    clear_share: float = 0.9
    start_s: int = 6
    start_cycles: float = 0.6
    fainter_s: int = 20  # and a much fainter one
    fainter_below_hz: float = 0.55  # which could be the pulse if it is faster
    other_s: int = 8  # and any other
    other_cycles: float = 1.3
    steady: float = 0.25  # how far its frequency may move meanwhile
    full_strength: float = 0.6  # of a cycle that dates a breath
    dated_back: float = 0.4  # of a period, from such a cycle's end


SETTINGS = FaintSettings()


class Line(NamedTuple):
    frequency_hz: float
    amplitude: float


class _Sighting(NamedTuple):
    line: Line
    share: float
    over_noise: float
    window_s: float


class _Bank(NamedTuple):
    cosines: Floats
    """A row for each cosine of each window, over the longest window's samples."""
    lines: Floats
    """A row for each candidate, marking its cosines; likewise the next two."""
    doubles: Floats
    others: Floats
    handicap: Floats
    """A line of more than three cosines gathers this much more noise."""
    cosine_hz: Floats
    window_s: Floats


@cache
def _bank() -> _Bank:
    cosines, owners, candidates = [], [], []
    for window_s in _WINDOWS_S:
        size = RATE_HZ * window_s
        places = (np.arange(size) + 0.5) / size
        ramp = (places - 0.5) / np.linalg.norm(places - 0.5)
        for order in range(2, min(3 * window_s + 8, 56)):
            cosine = np.cos(np.pi * order * places) * math.sqrt(2 / size)
            cosines.append(np.pad(cosine - ramp * (ramp @ cosine), (_LONGEST - size, 0)))
            owners.append((window_s, order))
        candidates += [
            (window_s, order)
            for order in (4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 19, 22, 26)
            if order <= 1.5 * window_s
        ]
    (windows, orders), (own_window, own_order) = np.array(owners).T, np.array(candidates).T[:, :, None]
    same, reach = windows == own_window, np.maximum(1, 0.22 * own_order)
    lines = same & (np.abs(orders - own_order) <= reach)
    doubles = same & (np.abs(orders - 2 * own_order) <= reach + 0.5)
    others = same & (orders <= 3.5 * own_order) & ~lines & ~doubles
    marks = [mark.astype(float) for mark in (lines, doubles, others)]
    return _Bank(
        np.array(cosines),
        marks[0],
        marks[1],
        marks[2],
        1.5 * (marks[0].sum(axis=1) - 3),
        orders / (2 * windows),
        own_window[:, 0],
    )


class FaintBreaths:
    def __init__(self, usual: Line | None = None) -> None:
        self.usual = usual
        """Learned from breaths alone, so it stands still during a pause."""
        self.last_s = -math.inf
        self.quality = 0.0
        self._since_s = self._proving_s = self._proving_hz = 0.0
        self._following = self._moved = False
        self._recent_hz: deque[float] = deque(maxlen=20)

    @property
    def patience_s(self) -> float:
        """A longer wait than this for the next breath is a pause."""
        return (
            min(
                max(SETTINGS.least_patience_s, SETTINGS.patience_periods / self.usual.frequency_hz),
                SETTINGS.most_patience_s,
            )
            if self.usual
            else SETTINGS.first_patience_s
        )

    def interrupt(self, new_posture: bool) -> None:
        """Call instead of `push` during movement. In a new posture breathing may look much fainter."""
        self._following, self._proving_s = False, 0
        self._moved |= new_posture

    def push(self, trace: Floats, now_s: float, noise: float, least: float = 0) -> None:
        """Once a second. `trace` is unfiltered and undisturbed up to now; `noise` is one sample's standard
        deviation, and `least` the smallest amplitude to believe."""
        self._following &= now_s - self.last_s < self.patience_s
        sighting = self._sight(trace, noise, least)
        if sighting is None:
            self._proving_s = max(0, self._proving_s - 2)
            return
        ago_s, evenness = _last_cycle(trace[-round(RATE_HZ * sighting.window_s) :], sighting.line)
        if not self._following:
            if (
                evenness < SETTINGS.evenness
                or ago_s > sighting.window_s / 2
                or not self._is_proven(sighting, now_s - self.last_s)
            ):
                return
            self._following, self._moved, self._proving_s = True, False, 0
            self._since_s = now_s - sighting.window_s
            self._recent_hz.clear()
            if not self._is_usual(sighting.line):
                self.usual = sighting.line
        if ago_s * sighting.line.frequency_hz < SETTINGS.fresh_cycles:
            self._learn(sighting)
        self.last_s = max(self.last_s, now_s - ago_s)

    def rate(self, trace: Floats, now_s: float) -> Rate:
        """The mean over the present run of breaths, at most a minute of it. `trace` is as for `push`."""
        if (
            not self._following
            or not self._recent_hz
            or now_s - self.last_s > SETTINGS.rate_patience * self.patience_s
        ):
            return Rate(reason="no breathing seen")
        trace, near_hz = trace[-round(RATE_HZ * (now_s - self._since_s)) :], median(self._recent_hz)
        for _ in range(2):
            starts_s, amplitudes = cycle_starts_s(trace, RATE_HZ, near_hz)
            if len(starts_s) < 3:
                return Rate(reason="too few breaths yet")
            lengths_s = np.diff(starts_s)
            typical_s, strong = (
                median(lengths_s.tolist()),
                amplitudes > SETTINGS.least_cycle * median(amplitudes.tolist()),
            )
            whole = strong[1:] & strong[:-1] & (np.abs(np.log(lengths_s / typical_s)) < SETTINGS.cycle_spread)
            if whole.mean() < SETTINGS.whole_cycles:
                return Rate(reason="no clear rhythm")
            near_hz = 1 / float(lengths_s[whole].mean())
        return Rate(60 * near_hz, self.quality)

    def _sight(self, trace: Floats, noise: float, least: float) -> _Sighting | None:
        """The clearest line, with short windows preferred since they notice a pause first."""
        bank, trace = _bank(), trace[-_LONGEST:]
        if len(trace) < RATE_HZ * _WINDOWS_S[0]:
            return None
        powers = (bank.cosines[:, -len(trace) :] @ (trace - trace[-1])) ** 2
        line, double = bank.lines @ powers + 1e-300, bank.doubles @ powers
        share = line / (line + bank.others @ powers + np.maximum(double - line, 0))
        hz = bank.lines @ (powers * bank.cosine_hz) / line
        amplitude = np.sqrt(2 * line / (RATE_HZ * bank.window_s))
        proof = SETTINGS.following if self._following else SETTINGS.resuming
        if self._following and self.usual:
            least = max(least, SETTINGS.of_usual * self.usual.amplitude)
        over_noise = line / (noise**2 + 1e-300) - bank.handicap
        passed = (share >= proof.share) & (over_noise >= proof.over_noise) & (amplitude > least)
        passed &= hz * bank.window_s >= SETTINGS.least_cycles
        passed &= (hz <= SETTINGS.highest_hz) & (RATE_HZ * bank.window_s <= len(trace))
        if not passed.any():
            return None
        strength = np.clip(over_noise / SETTINGS.starting.over_noise, 0, 1)
        best = int((passed * share * strength * bank.window_s**-SETTINGS.short_bias).argmax())
        found = Line(float(hz[best]), float(amplitude[best]))
        return _Sighting(found, float(share[best]), float(over_noise[best]), bank.window_s[best].item())

    def _is_usual(self, line: Line) -> bool:
        return (
            self.usual is not None
            and abs(math.log(line.frequency_hz / self.usual.frequency_hz)) < math.log(SETTINGS.same_rate)
            and SETTINGS.least_alike < line.amplitude / self.usual.amplitude < SETTINGS.most_alike
        )

    def _is_proven(self, sighting: _Sighting, pause_s: float) -> bool:
        """Two twitches look like one slow wave, so an unfamiliar rhythm has to go on for another cycle."""
        line = sighting.line
        if self._is_usual(line):
            needed_s = (
                SETTINGS.resume_s if pause_s < SETTINGS.long_pause_s or self._moved else 1 / line.frequency_hz
            )
        elif sighting.share < SETTINGS.starting.share or sighting.over_noise < SETTINGS.starting.over_noise:
            return False
        elif self.usual is None or self._moved:
            needed_s = max(
                SETTINGS.clear_start_s if sighting.share > SETTINGS.clear_share else SETTINGS.start_s,
                SETTINGS.start_cycles / line.frequency_hz,
            )
        elif line.amplitude < SETTINGS.of_usual * self.usual.amplitude:
            needed_s = SETTINGS.fainter_s if line.frequency_hz < SETTINGS.fainter_below_hz else math.inf
        else:
            needed_s = max(SETTINGS.other_s, SETTINGS.other_cycles / line.frequency_hz)
        steady = abs(line.frequency_hz - self._proving_hz) < SETTINGS.steady * line.frequency_hz
        self._proving_s, self._proving_hz = self._proving_s + 1 if steady else 1, line.frequency_hz
        return self._proving_s >= needed_s

    def _learn(self, sighting: _Sighting) -> None:
        assert self.usual is not None
        self._recent_hz.append(sighting.line.frequency_hz)
        self.quality += (sighting.share - self.quality) / min(len(self._recent_hz), 10)
        pairs = zip(self.usual, sighting.line, strict=True)
        self.usual = Line(*(old * min(new / old, 2) ** SETTINGS.learning for old, new in pairs))


def _last_cycle(trace: Floats, line: Line) -> tuple[float, float]:
    """How long ago the wave last had its strength, and its weakest third's strength against its strongest.

    A lone step or gasp is strong for less than a cycle, and is passed over.
    """
    period = min(round(RATE_HZ / line.frequency_hz), len(trace))
    turn = np.exp(2j * np.pi * np.arange(period) / period) * (2 / period)
    strengths = np.abs(np.convolve(trace, turn, "valid"))
    strong = np.concatenate(([False], strengths >= SETTINGS.full_strength * line.amplitude, [False]))
    starts, ends = np.flatnonzero(strong[1:] != strong[:-1]).reshape(-1, 2).T
    ends = ends[(ends - starts >= period) | ((starts == 0) & (ends > period / 2))]
    ago_s = (len(strengths) - ends[-1] + SETTINGS.dated_back * period) / RATE_HZ if len(ends) else math.inf
    third = max(len(strengths) // 3, 1)
    thirds = strengths[len(strengths) % third :].reshape(-1, third).mean(axis=1)
    return float(ago_s), float(thirds.min() / (thirds.max() + 1e-300))
