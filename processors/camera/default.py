"""The default camera method: the clearest colour projection, a spectral gate, and then single beats."""

from dataclasses import dataclass

import numpy as np

from processors.camera import lock
from processors.camera.lock import Lock, Pulse
from processors.camera.projections import project
from processors.camera.recent import Recent
from processors.camera.variability import Log, Period
from processors.camera.verdict import Verdict
from processors.camera.view import COLOURS, View
from processors.dsp.beats import Beats, find_beats
from processors.dsp.spectrum import hann
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup

RATE_HZ = 40
_SMOOTHING = hann(5) / 3  # halves 7 Hz


@dataclass(frozen=True)
class DefaultSettings:
    average_s: float = 14  # with the second in which no beat is timed yet, a nurse's count of 15 s
    countable: float = 0.5  # the likeness of a beat that counts towards the rate
    timeable_s: float = 0.025  # with a larger error in each beat, variability would be mostly noise...
    timeable_share: float = 0.4  # ...unless the error is within this share of the periods' own spread
    choose_every_s: int = 4
    stray: float = 3  # a beat this many times as unlike the rest as the middle one is disturbed
    normal: float = 1.28  # a period this many times off the window's middle one borders a premature beat
    single: float = 1.6  # and one this far off has a beat too many or too few
    least_counted: float = 0.6  # of the span; with fewer beats the spectrum gives the rate
    breathing_s: tuple[float, float] = (30, 45)  # four breaths at the slowest, and soon over a change


SETTINGS = DefaultSettings()


class DefaultCamera:
    def __init__(self, setup: Setup, log: Log | None = None) -> None:
        self._view, self._lock, self._verdict = View(RATE_HZ), Lock(RATE_HZ), Verdict()
        self._recent = Recent(SETTINGS.breathing_s, log)
        self._column = self._chosen_s = 0

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        view = self._view
        if problem := view.push(second, ("pulse",) if "pulse" in second.channels else COLOURS):
            return problem
        heart, waveform, quality = Rate(reason=view.why_no_pulse()), [], {}
        if view.rows.length_s >= lock.SETTINGS.shortest_s:
            rows = view.rows.last(view.rows.length_s)
            waves = project(rows, _slopes(rows))
            if waves is None:
                heart = Rate(reason="too dark" if heart.reason == "too dark" else "no colour in the picture")
            elif pulse := self._lock.update(waves, view.end_s, view.sway_hz(10)):
                heart = Rate(self._count(pulse), min(1, pulse.line.share))
                waveform = _waveform(pulse.slopes[:, self._column])
                quality = {"snr_db": _decibels(pulse.line.share)}
        features = self._recent.features(view.end_s) | quality
        return self._verdict.reading(view, heart, self._recent.breathing, features, waveform)

    def _time_beats(self, pulse: Pulse) -> Beats:
        """In the wave that times them best, which need not be the one with the clearest line."""
        self._chosen_s -= 1
        waves = pulse.slopes.shape[1]
        if self._chosen_s <= 0 or self._column >= waves:
            self._chosen_s, columns = SETTINGS.choose_every_s, set(range(waves))
        else:
            columns = {self._column}
        found = {n: find_beats(pulse.slopes[:, n], RATE_HZ, pulse.line.frequency_hz) for n in columns}
        self._column = min(found, key=lambda column: found[column].error_s)
        return found[self._column]

    def _count(self, pulse: Pulse) -> float:
        """Records the new beats, and gives the rate. Each window is judged afresh, so no error lasts."""
        beats, now_s, pulse_hz = self._time_beats(pulse), self._view.end_s, pulse.line.frequency_hz
        if len(beats.times_s) < 2:
            return 60 * pulse_hz
        length_s = len(pulse.slopes) / RATE_HZ
        periods_s = np.diff(beats.times_s)
        middles_s = beats.times_s[1:] - periods_s / 2 + now_s - length_s
        likeness = np.minimum(beats.likeness[1:], beats.likeness[:-1])
        lengths = np.abs(np.log(periods_s / np.median(periods_s)))
        least = max(SETTINGS.countable, min(0.85, 1 - SETTINGS.stray * (1 - float(np.median(likeness)))))
        normal = lengths <= max(np.log(SETTINGS.normal), lengths.min())
        timeable = beats.error_s <= max(
            SETTINGS.timeable_s, SETTINGS.timeable_share * periods_s[normal].std()
        )
        passed = (likeness >= least) & normal & timeable
        for middle_s, period_s, like, good in zip(middles_s, periods_s, likeness, passed, strict=True):
            if middle_s + period_s / 2 < now_s - 1:  # nearer the end, the filters ring
                snr_db, error_ms = _decibels(max(like, 0) ** 2), 1000 * beats.error_s
                self._record(
                    Period(float(middle_s), 1000 * float(period_s), snr_db, bool(good), "beat", error_ms)
                )
        # A poor beat among good ones counts too: what it takes from one period it gives to the next.
        single = (lengths < np.log(SETTINGS.single)) & (middles_s > now_s - SETTINGS.average_s)
        counted, clear = periods_s[single], periods_s[single & (likeness >= SETTINGS.countable)]
        enough = clear.sum() >= SETTINGS.least_counted * min(SETTINGS.average_s, length_s)
        if enough and abs(counted.mean() * pulse_hz - 1) < lock.SETTINGS.drift:
            return 60 / float(counted.mean())
        return 60 * pulse_hz

    def _record(self, period: Period) -> None:
        """Windows overlap, so most beats have been seen before."""
        before = self._recent.periods[-1] if self._recent.periods else None
        if before is None or period.time_s - before.time_s > min(period.period_ms, before.period_ms) / 2000:
            self._recent.add(period)


def _slopes(rows: Floats) -> Floats:
    steps = np.diff(rows, axis=0, prepend=rows[:1])
    return np.column_stack([np.convolve(column, _SMOOTHING, "same") for column in steps.T])


def _waveform(slopes: Floats) -> list[float]:
    """The last second at 20 Hz, in standard deviations, through a leaky sum that lets drift go."""
    wave = np.convolve(slopes, 0.93 ** np.arange(2 * RATE_HZ))[: len(slopes)]
    values: list[float] = (wave[-RATE_HZ::2] / (wave.std() or 1)).tolist()
    return values


def _decibels(share: float) -> float:
    share = min(max(share, 0.001), 0.999)
    return float(10 * np.log10(share / (1 - share)))
