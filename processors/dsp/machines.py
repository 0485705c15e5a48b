"""Keeps a fan that moves at a breathing rate from standing in for a breath.

While someone breathes, such a tone does no harm to the alarm. When they stop it is all that is left, and a
tone that is pure for half a minute, and was already there under the breathing, is a machine. The "breaths"
that it gave are then taken back.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from processors.dsp.spectrum import Spectrum, power_density
from processors.dsp.tones import Tone, unsteadiness
from processors.processor import Floats

_POINTS = 1024


@dataclass(frozen=True)
class MachineSettings:
    pure_s: float = 28  # people have not been seen to keep within `impurity` for this long
    known_pure_s: float = 14  # for a tone already known in this room
    alone_s: float = 125  # a pure tone with no history is given this long, since an error here calls staff
    impurity: float = 0.09  # what is left after taking the tone out, against the tone
    unsteadiness: float = 0.12
    same_hz: float = 0.012
    most_known: int = 4
    history_s: float = 75


@dataclass(frozen=True)
class Takeover:
    """Only a machine is in the trace."""

    alone_s: float
    """For this long."""


class Machines:
    def __init__(self, rate_hz: float, known_hz: list[float]) -> None:
        self.settings = MachineSettings()
        self.known_hz = list(known_hz)
        self._rate_hz = rate_hz
        self._pure_since_s: float | None = None

    def takeover(self, rows: Floats, usable: Floats, time_s: float, noise: float) -> Takeover | None:
        """`rows` is the trace up to now; `usable` is 0 for each row that movement spoiled, else 1."""
        settings = self.settings
        times_s = np.arange(1 - len(rows), 1) / self._rate_hz
        tone = self._pure_tone(times_s, rows, usable, settings.pure_s, noise)
        if tone is None:
            self._pure_since_s = None
            tone = (
                self._pure_tone(times_s, rows, usable, settings.known_pure_s, noise)
                if self.known_hz
                else None
            )
            if tone is None or not self._is_known(tone.frequency_hz):
                return None
        elif self._pure_since_s is None:
            self._pure_since_s = time_s - settings.pure_s

        wave = tone.wave(times_s)
        strength = float(np.sqrt((wave**2).sum(axis=1).mean()))
        rest = (rows - wave) * usable[:, None]
        # A breath shows as quick change in what is left; the slow tail of a filter does not.
        lag = round(self._rate_hz)
        change = np.sqrt(((rest[lag:] - rest[:-lag]) ** 2).sum(axis=1)) * usable[lag:] * usable[:-lag]
        other = np.flatnonzero(change > max(0.6 * strength, 6 * noise, 0.2 * change.max()))
        alone_s = -times_s[other[-1] + lag] if len(other) else -times_s[0]
        pure_for_s = 0 if self._pure_since_s is None else time_s - self._pure_since_s
        if not (
            self._is_known(tone.frequency_hz)
            or pure_for_s > settings.alone_s
            or self._was_there(wave, rest, other, lag)
        ):
            return None
        self._learn(tone.frequency_hz)
        return Takeover(max(float(alone_s), pure_for_s))

    def listen(self, rows: Floats) -> None:
        """Learn a steady line beside an unsteady one, so that it is not given as the rate. Needs a minute at rest."""
        spectrum = Spectrum(power_density(rows, self._rate_hz, _POINTS).sum(axis=1), self._rate_hz / _POINTS)
        peaks_hz = spectrum.peaks_hz(0.1, 1.1, most=4)
        strong_hz = [hz for hz in peaks_hz if spectrum.at(hz) > 0.01 * spectrum.at(peaks_hz[0])]
        steady_hz = [
            hz for hz in strong_hz if unsteadiness(rows, self._rate_hz, hz, 3) < self.settings.unsteadiness
        ]
        for tone_hz in steady_hz[:1]:
            if any(
                abs(hz / tone_hz - round(2 * hz / tone_hz) / 2) * tone_hz > 0.05
                for hz in strong_hz
                if hz not in steady_hz
            ):
                self._learn(tone_hz)

    def _pure_tone(
        self, times_s: Floats, rows: Floats, usable: Floats, length_s: float, noise: float
    ) -> Tone | None:
        size = round(length_s * self._rate_hz)
        kept = usable[-size:] > 0
        if len(rows) < size or kept.mean() < 0.55:
            return None
        times_s, rows = times_s[-size:], rows[-size:]
        spectrum = Spectrum(
            power_density(rows * kept[:, None], self._rate_hz, _POINTS).sum(axis=1), self._rate_hz / _POINTS
        )
        for near_hz in spectrum.peaks_hz(2 / length_s, 1.5):
            tone = Tone.fit(times_s[kept], rows[kept], near_hz)
            wave = tone.wave(times_s[kept])
            power, left = wave.var(axis=0).sum(), (rows[kept] - wave).var(axis=0).sum()
            if left < self.settings.impurity**2 * power + min((2 * noise) ** 2, 0.1 * power):
                return tone
        return None

    def _was_there(self, wave: Floats, rest: Floats, other: NDArray[np.intp], lag: int) -> bool:
        """Whether the same tone, in the same phase, ran under something else before it was alone."""
        if len(other) < 5 * self._rate_hz:
            return False
        before = slice(max(0, int(other[-1]) + lag - round(30 * self._rate_hz)), int(other[-1]) + lag)
        wave, rest = wave[before], rest[before]
        return bool(np.vdot(rest + wave, rest + wave) > 1.3 * np.vdot(wave, wave))

    def _is_known(self, frequency_hz: float) -> bool:
        return any(abs(frequency_hz - known_hz) < self.settings.same_hz for known_hz in self.known_hz)

    def _learn(self, frequency_hz: float) -> None:
        others_hz = [hz for hz in self.known_hz if abs(hz - frequency_hz) >= self.settings.same_hz]
        self.known_hz = [*others_hz, frequency_hz][-self.settings.most_known :]
