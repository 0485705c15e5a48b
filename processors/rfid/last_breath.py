"""Finds the latest single breath in the trace, given the wearer's baseline.

`dsp.breaths` follows a stream once. Here the past changes with every better fit of the offsets, and the first
breaths become visible only afterwards, so the recent trace is cut into swings anew each second.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from processors.dsp.swings import Swings
from processors.rfid.baseline import Baseline
from processors.rfid.dehop import TRACE_HZ, Trace
from processors.rfid.rhythm import width_for


@dataclass(frozen=True)
class LastBreathSettings:
    """Sizes are shares of the usual breath."""

    least: float = 0.3  # a hypopnoea keeps more; what imperfect offsets print into a pause is less
    over_noise: float = 3.6
    sure_over_noise: float = 5.5  # noise seldom swings this far, so it is asked of a swing, up to `safe_most`
    safe_most: float = 0.55
    lone: float = 0.5  # a breath after a short pause
    most_lone: int = 3  # in a row; twitches could otherwise stand in for breathing
    short_pause_s: float = 6
    long_pause_s: float = 9  # after this, one breath could be a gasp, or someone passing by
    firm_pause_s: float = 20  # after this, so could a few swings that a twitch has left in the offsets
    irregularity: float = 1.6
    unevenness: float = 3
    proven_s: int = 24  # how far back a proven rhythm is cut into swings
    periods: float = 3.5  # and any other, with a margin
    margin_s: int = 4
    least_patience_s: float = 2.6  # between two swings of one run
    patience_periods: float = 1.1
    jitter_s: float = 0.25  # a swing's time moves this much from one fit to the next
    unsettled_s: float = 0.3  # the newest swing may still move
    least_interval: float = 0.3  # of a period, between two breaths
    fewest_swings: int = 3  # after a short pause
    regular_swings: int = 4  # after a long one, or when faint
    doubtful_swings: int = 6  # when both
    clear_rate_factor: float = 2.2  # how far from the usual period clear swings may lie
    faint_rate_factor: float = 1.5
    doubt_weight: float = 0.8  # of the offsets' doubt, beside the noise
    slowest_swing: float = 0.7  # in periods; a slower one is drift


SETTINGS = LastBreathSettings()


class Excursion(NamedTuple):
    fastest_s: float
    size: float
    rising: bool


class LastBreath:
    def __init__(self) -> None:
        self.time_s: float | None = None
        self._start_s = -math.inf
        self._starts_s: list[float] = []
        self._lone_s: deque[float] = deque(maxlen=SETTINGS.most_lone + 1)

    def update(self, trace: Trace, baseline: Baseline, now_s: int, quiet_s: float, proven: bool) -> None:
        """Looks at the last `quiet_s` at most. `proven` says that they hold a rhythm that is breathing."""
        period_s = baseline.period_s
        swings = _swings(
            trace,
            baseline,
            now_s,
            min(quiet_s, SETTINGS.proven_s if proven else SETTINGS.periods * period_s + SETTINGS.margin_s),
        )
        patience_s = max(SETTINGS.least_patience_s, SETTINGS.patience_periods * period_s)
        breaks = [n for n, (a, b) in enumerate(pairwise(swings), 1) if b.fastest_s - a.fastest_s > patience_s]
        runs = [swings[start:end] for start, end in pairwise([0, *breaks, len(swings)])]
        sure = SETTINGS.sure_over_noise * _uncertainty(trace, baseline)
        for run in runs:
            news_s = max(self.time_s or -math.inf, -math.inf if proven else now_s - patience_s - 1)
            if len(run) < 2 or run[-1].fastest_s < news_s - SETTINGS.jitter_s:
                continue
            waited_s = run[0].fastest_s - (self.time_s or -math.inf)
            goes_on = waited_s <= patience_s and (self.time_s or 0) >= now_s - quiet_s
            if self._is_breathing(run, waited_s, sure, period_s, proven) or goes_on:
                self.time_s = max(run[-1].fastest_s, self.time_s or -math.inf)
                self._note_starts(run, period_s, now_s - 2 * width_for(period_s) - SETTINGS.unsettled_s)

    def take_starts(self) -> list[float]:
        """The time of each breath found since the last call."""
        starts_s, self._starts_s = self._starts_s, []
        return starts_s

    def _note_starts(self, run: list[Excursion], period_s: float, settled_s: float) -> None:
        """A breath is timed by its rising swing. Whether that is inhaling or exhaling differs between wearers."""
        for swing in run:
            if (
                swing.rising
                and swing.fastest_s < settled_s
                and swing.fastest_s > self._start_s + SETTINGS.least_interval * period_s
            ):
                self._start_s = swing.fastest_s
                self._starts_s = [*self._starts_s[-30:], swing.fastest_s]

    def take_back(self, time_s: float) -> None:
        """What was seen after `time_s` was not breathing after all."""
        self.time_s = self.time_s and min(self.time_s, time_s)

    def _is_breathing(
        self, run: list[Excursion], waited_s: float, sure: float, period_s: float, proven: bool
    ) -> bool:
        """The longer the pause and the fainter the swings, the more of them it takes."""
        sizes = [swing.size for swing in run[-4:]]  # the last one may still grow
        if max(sizes) > SETTINGS.unevenness * min(sizes[:-1]):
            return False
        is_sure = min(sizes[:-1]) >= sure
        if proven or (is_sure and waited_s < SETTINGS.long_pause_s):
            enough = len(run) >= SETTINGS.fewest_swings
        elif waited_s >= SETTINGS.firm_pause_s:
            enough = is_sure and _keeps_time(
                run, SETTINGS.doubtful_swings, period_s, SETTINGS.faint_rate_factor
            )
        elif is_sure and min(sizes[:-1]) >= SETTINGS.lone:
            enough = _keeps_time(run, SETTINGS.regular_swings, period_s, SETTINGS.clear_rate_factor)
        else:
            enough = _keeps_time(
                run,
                SETTINGS.regular_swings if waited_s < SETTINGS.short_pause_s else SETTINGS.doubtful_swings,
                period_s,
                SETTINGS.faint_rate_factor,
            )
        if enough:
            self._lone_s.clear()
        elif is_sure and waited_s < SETTINGS.long_pause_s and min(sizes) >= SETTINGS.lone:
            if not self._lone_s or run[0].fastest_s - self._lone_s[-1] > 1:
                self._lone_s.append(run[0].fastest_s)
            return len(self._lone_s) <= SETTINGS.most_lone
        return enough


def _keeps_time(run: list[Excursion], count: int, period_s: float, factor: float) -> bool:
    """Whether the last `count` swings are regular, at a period within `factor` of the usual one."""
    times_s = [swing.fastest_s for swing in run[-count:]]
    cycles_s = [after - before for before, after in zip(times_s, times_s[2:], strict=False)]
    if len(run) < count or max(cycles_s) > SETTINGS.irregularity * min(cycles_s):
        return False
    return period_s / factor < sum(cycles_s) / len(cycles_s) < period_s * factor


def _uncertainty(trace: Trace, baseline: Baseline) -> float:
    mix, period_s = np.array(baseline.mix), baseline.period_s
    return math.hypot(
        trace.line_noise(mix, width_for(period_s)), SETTINGS.doubt_weight * trace.line_doubt(mix, period_s)
    )


def least_swing(trace: Trace, baseline: Baseline) -> float:
    noise = trace.line_noise(np.array(baseline.mix), width_for(baseline.period_s))
    safe = min(SETTINGS.sure_over_noise * _uncertainty(trace, baseline), SETTINGS.safe_most)
    return max(SETTINGS.least, SETTINGS.over_noise * noise, safe)


def _swings(trace: Trace, baseline: Baseline, now_s: int, length_s: float) -> list[Excursion]:
    """Those large and quick enough for a breath; a drift is too slow."""
    width_s, least = width_for(baseline.period_s), least_swing(trace, baseline)
    unsure = round(width_s * TRACE_HZ)  # the smoothing has only one side to go by at the ends
    if min(length_s, trace.length_s) * TRACE_HZ < 2 * unsure + 10:
        return []
    step = 2 if baseline.period_s > 2.5 else 1
    line = trace.line(np.array(baseline.mix), width_s, length_s)[unsure:-unsure]
    line = line[(len(line) - 1) % step :: step]
    rate_hz, end_s = TRACE_HZ / step, now_s - (unsure + 0.5) / TRACE_HZ
    finder, slopes = Swings(rate_hz, keep=60), np.diff(line)
    finder.restart(line[0])
    finder.push(line.tolist(), end_s, least)
    return [
        Excursion(
            swing.fastest_s, swing.size, bool(slopes[round((swing.fastest_s - end_s) * rate_hz) - 1] > 0)
        )
        for swing in finder.latest
        if swing.speed * SETTINGS.slowest_swing * baseline.period_s >= least
    ]
