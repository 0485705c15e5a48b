"""Keeps a fan that moves at a breathing rate from standing in for a breath.

While someone breathes, such a tone does no harm to the alarm. When they stop it is all that is left, and
the "breaths" that it gave are taken back. Purity alone does not show that soon enough, because some people
breathe almost as evenly for half a minute. It also takes a different signal that ended without any movement,
or a tone that is known in this room.
"""

import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processors.dsp.spectrum import Spectrum, median
from processors.dsp.tones import Tone, line_strength, unsteadiness
from processors.processor import Floats

_POINTS = 1024
_FASTEST_HZ = 1.6  # a strong fan gets through the breathing band's edge up to here
_LEAST_USABLE = 0.55  # of a window; twitches leave more


@dataclass(frozen=True)
class Purity:
    length_s: float
    impurity: float
    """The most that is left after taking the tone out, against the tone."""
    least_cycles: float = 3


@dataclass(frozen=True)
class MachineSettings:
    # The evenest simulated breathing comes within 0.03 over 42 s, and nine fans in ten within 0.01.
    known: Purity = Purity(16, 0.03, 2)
    still_alone: Purity = Purity(16, 0.15, 2)  # doubt must not end an alarm; breathing that resumes will
    short: Purity = Purity(26, 0.06)
    long: Purity = Purity(46, 0.018, 6)
    alone: Purity = Purity(75, 0.06)
    alone_s: float = 125  # a pure tone with no history is given this long, since an error here calls staff
    before_s: float = 20  # how much of what came before the tone is compared with it
    other_over_tone: float = 1.4  # more than a sigh leaves in both halves of that
    unsteadiness: float = 0.08
    sure: int = 5  # times in a row that a line must be heard unchanged beside breathing
    same_hz: float = 0.008
    same_strength: float = 1.3
    most_known: int = 3


class Machine(NamedTuple):
    frequency_hz: float
    strength: float
    heard: float = 1


class Machines:
    def __init__(self, rate_hz: float, known: Sequence[Sequence[float]] = ()) -> None:
        self.settings = MachineSettings()
        self.known = [Machine(*machine) for machine in known]
        self._rate_hz = rate_hz
        self._pure_since_s: float | None = None
        self._alone = False

    def alone_s(
        self,
        rows: Floats,
        usable: Floats,
        time_s: float,
        noise: float,
        has_pulse: Callable[[float], bool] = lambda _: False,
    ) -> float | None:
        """For how long only a machine has been in the trace; None if that is not so.

        `rows` is the trace up to now; `usable` is 0 for each row that movement spoiled, else 1. `has_pulse`
        says whether a heartbeat shows beside a tone of that frequency: on a ventilator, breathing is that even.
        """
        settings, was_alone, self._alone = self.settings, self._alone, False
        tone = self._pure_tone(rows, usable, settings.short, noise)
        if tone is None:
            self._pure_since_s = None
            tone = (
                self._pure_tone(rows, usable, settings.still_alone if was_alone else settings.known, noise)
                if self.known
                else None
            )
            if tone is None or not self._is_known(tone):
                return None
        elif self._pure_since_s is None:
            self._pure_since_s = time_s - settings.short.length_s

        # A breath shows as quick change in what is left; the slow tail of a filter does not.
        lag = round(self._rate_hz)
        rest = rows - tone.wave(self._times_s(len(rows)))
        change = np.sqrt(((rest[lag:] - rest[:-lag]) ** 2).sum(axis=1)) * usable[lag:] * usable[:-lag]
        lately = change[-round(settings.known.length_s * self._rate_hz) :].max()
        other = np.flatnonzero(change > max(1.5 * lately, 0.25 * change.max()))
        end = int(other[-1]) + lag if len(other) else 0
        pure_for_s = 0 if self._pure_since_s is None else time_s - self._pure_since_s
        if not (
            self._is_known(tone)
            or (
                pure_for_s > settings.alone_s
                and not has_pulse(tone.frequency_hz)
                and self._pure_tone(rows, usable, settings.alone, noise)
            )
            or self._outlasted_breathing(tone, rows, usable, end, noise)
        ):
            return None
        self._learn(Machine(tone.frequency_hz, tone.strength, settings.sure))
        self._alone = True
        return max((len(rows) - end) / self._rate_hz, pure_for_s)

    def heard_breathing(self) -> None:
        """Call instead of `alone_s` when the trace is plainly no tone."""
        self._pure_since_s = None

    def listen(self, rows: Floats) -> None:
        """Learn a steady line beside an unsteady one, and forget those that are gone. Needs 30 s at rest."""
        settings, rate_hz = self.settings, self._rate_hz
        before = self.known
        self.known = [
            m
            for m in before
            if m.heard >= settings.sure and line_strength(rows, rate_hz, m.frequency_hz) > m.strength / 2
        ]
        tone_hz = self._steady_beside_breathing_hz(rows)
        if tone_hz is None:
            return
        strength = line_strength(rows, rate_hz, tone_hz)
        same = [
            m
            for m in before
            if abs(m.frequency_hz - tone_hz) < 0.002 and abs(m.strength / strength - 1) < 0.1
        ]
        if same or all(abs(m.frequency_hz - tone_hz) >= settings.same_hz for m in self.known):
            self._learn(same[0]._replace(heard=same[0].heard + 1) if same else Machine(tone_hz, strength))

    def _steady_beside_breathing_hz(self, rows: Floats) -> float | None:
        spectrum = Spectrum.of(rows, self._rate_hz, _POINTS)
        floor = max(8 * median(spectrum.band(0.1, 1.5)), float(spectrum.band(0, 0.07).max()))
        peaks_hz = [hz for hz in spectrum.peaks_hz(0.1, 1.05, most=4) if spectrum.at(hz) > floor]
        for tone_hz in peaks_hz[:2]:
            # Uneven breaths leave side lines close to their own; those are no second source.
            others_hz = [
                hz
                for hz in peaks_hz
                if abs(hz - max(1, round(hz / tone_hz)) * tone_hz)
                > (0.06 if spectrum.at(hz) > spectrum.at(tone_hz) / 10 else 0.13)
                and abs(tone_hz - round(tone_hz / hz) * hz) > 0.012
            ]
            if others_hz and unsteadiness(rows, self._rate_hz, tone_hz, 3) < self.settings.unsteadiness:
                return tone_hz
        return None

    def lines_hz(self, rows: Floats) -> list[float]:
        """The known tones with their harmonics, unless something stronger lies on them now."""
        return [
            order * hz
            for hz, strength, _ in self.known
            if line_strength(rows, self._rate_hz, hz) < 1.5 * strength
            for order in (1, 2)
        ]

    def _times_s(self, size: int) -> Floats:
        return np.arange(1 - size, 1) / self._rate_hz

    def _pure_tone(self, rows: Floats, usable: Floats, purity: Purity, noise: float) -> Tone | None:
        size = round(purity.length_s * self._rate_hz)
        rows, usable = rows[-size:], usable[-size:]
        share = np.count_nonzero(usable) / size
        if len(rows) < size or share < _LEAST_USABLE:
            return None
        spectrum = Spectrum.of(rows if share == 1 else rows * usable[:, None], self._rate_hz, _POINTS)
        for near_hz in spectrum.peaks_hz(purity.least_cycles / purity.length_s, _FASTEST_HZ):
            # Most breathing fails this at a tenth of the cost of a fit.
            if share == 1 and unsteadiness(rows, self._rate_hz, near_hz, 3) > purity.impurity + 0.02:
                return None
            times_s, kept = self._times_s(size), slice(None) if share == 1 else usable > 0
            tone = Tone.fit(times_s[kept], rows[kept], near_hz)
            rest = (rows - tone.wave(times_s) - tone.offset) * usable[:, None]
            if self._impurity(rest, tone, noise) < purity.impurity:
                return tone
        return None

    def _impurity(self, rest: Floats, tone: Tone, noise: float) -> float:
        """Beside the tone, where uneven breaths show, and anywhere that other breathing could be."""
        step_hz, beside, elsewhere = self._rate_hz / len(rest), [], []
        lines = np.fft.rfft(rest.T, norm="forward")[:, : int(max(0.7, tone.frequency_hz + 0.1) / step_hz) + 1]
        for place, power in enumerate(np.vecdot(lines.T, lines.T).real.tolist()):
            hz = place * step_hz
            if hz > 0.09 and abs(hz - tone.frequency_hz) < 0.1:
                beside.append(2 * power)
            elif 0.11 < hz < 0.7:
                elsewhere.append(2 * power)
        floor = min(statistics.median(elsewhere), 4 * noise**2 * step_hz)
        excess = max(
            sum(beside) - 1.5 * floor * len(beside),
            sum(elsewhere) - max(2 * noise**2, 2 * floor * len(elsewhere)),
            # Noise can hide uneven breaths, but must not vouch for a machine.
            (sum(beside) + sum(elsewhere)) / 16,
        )
        return float(excess**0.5 / (tone.strength + 1e-300))

    def _outlasted_breathing(self, tone: Tone, rows: Floats, usable: Floats, end: int, noise: float) -> bool:
        """Whether something that was not the tone ended at row `end`, and not by the person moving."""
        half = round(self.settings.before_s / 2 * self._rate_hz)
        if end < 2 * half or not usable[end - 2 * half : end + half].all():
            return False
        times_s = self._times_s(len(rows))
        other: list[float] = []
        unlike: list[float] = []
        for part in (slice(end - 2 * half, end - half), slice(end - half, end)):
            same_rate = Tone.fit(times_s[part], rows[part], tone.frequency_hz, refine=False)
            for left, wave in ((other, same_rate), (unlike, tone)):
                left.append(float((rows[part] - wave.wave(times_s[part])).var(axis=0).sum()) ** 0.5)
        if min(other) > self.settings.other_over_tone * tone.strength:
            return True
        differs = (
            min(unlike) > 0.06 * tone.strength + 1.5 * noise and min(other) > 0.03 * tone.strength + noise
        )
        return differs and self._pure_tone(rows, usable, self.settings.long, noise) is not None

    def _is_known(self, tone: Tone) -> bool:
        ratio = self.settings.same_strength
        return any(
            abs(tone.frequency_hz - hz) < self.settings.same_hz
            and 1 / ratio < tone.strength / strength < ratio
            for hz, strength, heard in self.known
            if heard >= self.settings.sure
        )

    def _learn(self, machine: Machine) -> None:
        others = [
            m for m in self.known if abs(m.frequency_hz - machine.frequency_hz) >= self.settings.same_hz
        ]
        self.known = [*others, machine][-self.settings.most_known :]
