"""Looks for a rhythm in the trace. It gives the rate, and is the only proof of breathing not seen before."""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.dsp.periodicity import Period, find_period, self_match, smoothed
from processors.dsp.spectrum import quantile
from processors.processor import Floats
from processors.rfid.dehop import TRACE_HZ, Trace
from processors.rfid.hop_fit import LINES_HZ, LONGEST_LINE_S


@dataclass(frozen=True)
class Span:
    """A stretch of trace to search, and the periods that it can show."""

    length_s: float
    width_s: float
    drift_s: float
    shortest_s: float
    longest_s: float


SPANS = (Span(16, 0.15, 1.0, 0.75, 2.9), Span(18, 0.3, 2.5, 2.4, 7.5), Span(36, 0.7, 6, 6, 15))


@dataclass(frozen=True)
class RhythmSettings:
    least_cycles: float = 2.3
    least_s: float = 6
    good_enough: float = 0.8  # a clarity at which slower spans are not searched
    slower_margin: float = 0.12  # a slower span sees the multiples of a faster rhythm, and with less noise
    least_purity: float = (
        0.22  # short pulses keep more in their fundamental; a multiple of the period has none
    )
    lowest_faint_hz: float = 20 / 60  # below it the room itself wanders too much
    least_faint_s: float = 12
    faint_ends_s: tuple[int, ...] = (0, 4, 8, 12)  # how long ago a faint rhythm may have stopped
    going_on: float = 1.2  # the odds in favour of one that has not
    near: float = 0.2  # a line within this share of the usual rate is the same breathing
    lines_around: int = 41
    usual_evidence: float = 1.5  # of the middle one among those, in a quiet room
    wave_s: int = 8  # two breaths at 15 a minute, and less than any profile's alarm time
    slow_hz: float = 21 / 60
    fast_hz: float = 26 / 60
    wave_evidence: float = 25  # a real tag that does not breathe reaches 15
    wave_over_fast: float = 1.5  # quick breathing that has stopped leaves more evidence at its own rate
    widths_s: tuple[float, float] = (0.1, 0.6)  # of the smoothing
    drift_periods: float = 0.6  # what is slower than this is taken out
    repeat_power: float = 1.5  # how strongly a signal that repeats is preferred
    usual_share: float = 0.45  # the quantile of the cycles' ranges that is the usual one
    small_share: float = 0.15  # and that of a small one; a large one lies as far from the top
    doubt_weight: float = 0.7  # of the offsets' doubt, beside the noise


SETTINGS = RhythmSettings()


@dataclass(frozen=True)
class Rhythm:
    period: Period
    length_s: float
    mix: Floats
    """The weights of the two signals that show it best."""
    swings: Floats
    """Its usual range in each signal."""
    size: float
    """Its usual range in the mix."""
    strength: float
    """That range over the noise."""
    evenness: float
    """The range of a small cycle against that of a large one."""
    evidence: float = 0
    """Of a faint rhythm: see `Fit.evidence`."""
    ago_s: int = 0
    """Since it ended."""

    @property
    def cycles(self) -> float:
        return self.length_s / self.period.seconds


def width_for(period_s: float) -> float:
    """The smoothing that keeps three quarters of a breath and the least noise."""
    return min(max(period_s / 8, SETTINGS.widths_s[0]), SETTINGS.widths_s[1])


def lines_near(period_s: float) -> NDArray[np.bool_]:
    return np.abs(LINES_HZ * period_s - 1) < SETTINGS.near


def _wave(trace: Trace, mix: Floats, width_s: float, drift_s: float, length_s: float) -> Floats:
    line = trace.line(mix, width_s, length_s)
    return line - smoothed(line, drift_s * TRACE_HZ)


def _period(trace: Trace, mix: Floats, span: Span, length_s: float) -> Period | None:
    wave = _wave(trace, mix, span.width_s, span.drift_s, length_s)
    return find_period(wave, TRACE_HZ, span.shortest_s, min(span.longest_s, length_s / SETTINGS.least_cycles))


def clear_rhythm(trace: Trace, mixes: list[Floats], length_s: float, stretch: float = 1) -> Rhythm | None:
    """The rhythm that repeats best within the last `length_s`, in any of these mixes of the signals."""
    best: tuple[Period, Floats, float] | None = None
    for span in SPANS:
        used_s = min(length_s, stretch * span.length_s, trace.length_s)
        if used_s < max(SETTINGS.least_s, SETTINGS.least_cycles * span.shortest_s) or (
            best and best[0].clarity >= SETTINGS.good_enough
        ):
            break
        to_beat = best[0].clarity + SETTINGS.slower_margin if best else 0
        for mix in mixes:
            period = _period(trace, mix, span, used_s)
            if period and period.clarity > to_beat and period.purity >= SETTINGS.least_purity:
                best, to_beat = (period, mix, used_s), period.clarity
    return None if best is None else _measure(trace, *best)


def faint_rhythm(trace: Trace, length_s: float, near_s: float | None = None) -> Rhythm | None:
    """The steady line with most evidence, for breaths too small to see singly. `near_s` narrows the search."""
    length_s = min(length_s, trace.length_s)
    # In step with the hops, a rhythm that has stopped looks much like one that has begun: try earlier ends too.
    ends = [
        (ago_s, min(length_s - ago_s, LONGEST_LINE_S))
        for ago_s in ((0,) if near_s else SETTINGS.faint_ends_s)
    ]
    band = lines_near(near_s) if near_s else SETTINGS.lowest_faint_hz < LINES_HZ
    tried = [
        (_line_ratios(trace, used_s, ago_s) * band, ago_s, used_s)
        for ago_s, used_s in ends
        if used_s >= SETTINGS.least_faint_s
    ]
    if not tried:
        return None
    ratios, ago_s, length_s = max(
        tried, key=lambda one: one[0].sum(axis=0).max() * (1 if one[1] else SETTINGS.going_on)
    )
    evidence = ratios.sum(axis=0)
    top = int(evidence.argmax())
    if top in (0, len(evidence) - 1) or not (band[top - 1] and band[top + 1]):
        return None
    trace, seconds, mix = trace.until(ago_s), 1 / float(LINES_HZ[top]), np.eye(2)[ratios[:, top].argmax()]
    rhythm = _measure(trace, Period(seconds, 0, 0), mix, length_s)
    wave = _wave(trace, rhythm.mix, width_for(seconds), SETTINGS.drift_periods * seconds, length_s)
    clarity = float(self_match(wave)[round(seconds * TRACE_HZ)])
    return replace(rhythm, period=Period(seconds, clarity, 0), evidence=float(evidence[top]), ago_s=ago_s)


def has_slow_wave(trace: Trace) -> bool:
    """Whether the reads of the last seconds hold a wave of slow breathing, though too short for a rhythm."""
    evidence = np.sum([fit.evidence(SETTINGS.wave_s) for fit in trace.fits.values()], axis=0)
    slow, fast = evidence[SETTINGS.slow_hz > LINES_HZ].max(), evidence[SETTINGS.fast_hz < LINES_HZ].max()
    return bool(slow >= max(SETTINGS.wave_evidence, SETTINGS.wave_over_fast * fast))


def _line_ratios(trace: Trace, length_s: float, ago_s: float) -> Floats:
    """Each signal's evidence for each line, against the lines around it, since movement raises them all."""
    ratios = np.zeros((2, len(LINES_HZ)))
    for signal, fit in trace.fits.items():
        found = fit.evidence(length_s, ago_s)
        around = scipy.ndimage.median_filter(found, SETTINGS.lines_around, mode="reflect")
        ratios[signal] = found / np.maximum(1, around / SETTINGS.usual_evidence)
    return ratios


def _measure(trace: Trace, period: Period, found_in: Floats, length_s: float) -> Rhythm:
    width_s, lag = width_for(period.seconds), round(period.seconds * TRACE_HZ)
    waves = np.array(
        [_wave(trace, mix, width_s, SETTINGS.drift_periods * period.seconds, length_s) for mix in np.eye(2)]
    )
    mix = np.zeros(2)
    for signal, wave in enumerate(waves):  # by what repeats in it, against what does not
        power = float(wave @ wave) / len(wave)
        repeats = power * max(float(self_match(wave)[lag]), 0) ** SETTINGS.repeat_power
        rest = max(power - repeats, trace.line_noise(np.eye(2)[signal], width_s) ** 2)
        mix[signal] = np.sign(wave @ (found_in @ waves)) * np.sqrt(repeats) / rest
    mix = mix if mix.any() else found_in
    mix = mix / np.hypot(*(mix * trace.noise))
    lines = np.array([trace.line(weights, width_s, length_s) for weights in (*np.eye(2), mix)])
    cycles = lines[:, lines.shape[1] % lag :].reshape(3, -1, lag)
    ranges = (cycles.max(axis=2) - cycles.min(axis=2)).T
    usual = quantile(ranges, SETTINGS.usual_share)
    small, large = (
        quantile(ranges[:, 2], share) for share in (SETTINGS.small_share, 1 - SETTINGS.small_share)
    )
    evenness = float(small / (large + 1e-300))
    noise = np.hypot(
        trace.line_noise(mix, width_s), SETTINGS.doubt_weight * trace.line_doubt(mix, period.seconds)
    )
    return Rhythm(period, length_s, mix, usual[:2], float(usual[2]) + 1e-9, float(usual[2] / noise), evenness)
