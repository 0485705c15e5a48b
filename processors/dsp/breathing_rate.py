"""The breathing rate of a trace in which breaths are being found."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from processors.dsp.spectrum import Spectrum
from processors.processor import Floats, Rate

_POINTS = 1024


@dataclass(frozen=True)
class RateSettings:
    lowest_hz: float = 3.5 / 60
    highest_hz: float = 62 / 60
    window_s: float = 36  # two and a half breaths at the slowest rate
    shortest_s: float = 8
    bridge_s: float = 16  # a twitch and the few breaths after it
    memory_s: float = 12  # earlier spectra fade over this long
    least_cycles: float = 2.4
    least_share: float = 0.4  # of the band's power, in the rate's own lines
    subharmonic_power: float = 0.03  # near the null point this little is left of the fundamental
    subharmonic_prominence: float = 3.5


@cache
def _weights(step_hz: float, bins: int) -> tuple[Floats, Floats, Floats]:
    """Each bin's frequency, its weight in the search for a line, and its weight within a line."""
    hz: Floats = np.arange(bins, dtype=np.float64) * step_hz
    # Drift rises towards 0 Hz and would outweigh a slow breath.
    # Quick breaths are shallower after filtering, and must not count for less.
    return hz, hz**2 / (hz**2 + 0.15**2), 1 + 3 * hz**4


class BreathingRate:
    """Averages spectra of equal weight, so that neither a deep breath nor a faint spell decides alone."""

    def __init__(self, rate_hz: float, settings: RateSettings | None = None) -> None:
        self.settings = settings or RateSettings()
        self._rate_hz, self._step_hz = rate_hz, rate_hz / _POINTS
        bins = min(round(2.2 * self.settings.highest_hz / self._step_hz), _POINTS // 2)
        self._frequencies_hz, self._tilt, self._lift = _weights(self._step_hz, bins)
        self._average = np.zeros(len(self._tilt))
        self._time_s = self._evidence_s = 0.0
        self._newest = Rate(reason="too few breaths yet")

    def update(self, rows: Floats, time_s: float, machines_hz: list[float]) -> Rate:
        """`rows` is the undisturbed trace up to now, at most `window_s` of it, with a column for each channel."""
        settings, length_s = self.settings, len(rows) / self._rate_hz
        if length_s < settings.shortest_s:
            # Breaths are seen again after a brief movement, and the spectrum from before it still holds.
            recent = time_s - self._time_s < settings.bridge_s
            return self._newest if recent else Rate(reason="too few breaths yet")
        if time_s - self._time_s < settings.bridge_s and self._newest.bpm:
            self._evidence_s = max(length_s, min(self._evidence_s, 20))
        else:
            self._evidence_s = length_s
        self._newest = self._estimate(rows, time_s, machines_hz)
        return self._newest

    def _estimate(self, rows: Floats, time_s: float, machines_hz: list[float]) -> Rate:
        settings, length_s = self.settings, len(rows) / self._rate_hz
        power = Spectrum.of(rows, self._rate_hz, _POINTS, len(self._tilt)).power * self._tilt
        lobe_hz = 1.5 / length_s
        for machine_hz in machines_hz:
            power[np.abs(self._frequencies_hz - machine_hz) < 1.3 * lobe_hz] = 0
        self._average *= math.exp((self._time_s - time_s) / settings.memory_s)
        self._average += power * (length_s / (power.sum() + 1e-300))
        self._time_s = time_s

        spectrum = Spectrum(self._average, self._step_hz)
        peaks_hz = spectrum.peaks_hz(settings.lowest_hz, settings.highest_hz)
        if not peaks_hz:
            return Rate(reason="no clear rhythm")
        rate_hz = self._fundamental_hz(spectrum, peaks_hz[0], lobe_hz)
        if rate_hz * self._evidence_s < settings.least_cycles:
            return Rate(reason="too few breaths yet")
        share = self._share(spectrum, rate_hz, lobe_hz)
        rate_hz = self._middle_hz(spectrum, rate_hz, lobe_hz)
        return (
            Rate(60 * rate_hz, min(share, 1))
            if share >= settings.least_share
            else Rate(reason="no clear rhythm")
        )

    def _fundamental_hz(self, spectrum: Spectrum, top_hz: float, lobe_hz: float) -> float:
        """At the null point, and with deep breaths, a harmonic is the strongest line."""
        settings, best_hz = self.settings, top_hz
        for order in (2, 3):
            low_hz = top_hz / order
            if low_hz < max(settings.lowest_hz, 1.6 * lobe_hz):
                continue
            near_hz, least = (
                (low_hz - 0.012, low_hz + 0.012),
                settings.subharmonic_power * spectrum.at(top_hz),
            )
            if max(spectrum.band(*near_hz).tolist()) <= least:
                continue
            for found_hz in spectrum.peaks_hz(*near_hz):
                power, reach_hz = spectrum.at(found_hz), max(1.3 * lobe_hz, 0.3 * low_hz)
                valley = max(
                    min(spectrum.band(found_hz - reach_hz, found_hz).tolist()),
                    min(spectrum.band(found_hz, found_hz + reach_hz).tolist()),
                )
                if power > max(least, settings.subharmonic_prominence * valley):
                    best_hz = low_hz
        return best_hz

    def _middle_hz(self, spectrum: Spectrum, peak_hz: float, lobe_hz: float) -> float:
        """Uneven breaths spread their line. Its middle is their mean rate, which its top need not be."""
        if 0.15 * peak_hz < lobe_hz:
            return peak_hz
        power = spectrum.power * self._lift
        for _ in range(2):
            distance = np.square((self._frequencies_hz - peak_hz) / (0.24 * peak_hz))
            near = np.exp(-np.minimum(distance * distance, 50))  # NumPy is slow to underflow
            peak_hz = float((power * near).dot(self._frequencies_hz) / power.dot(near))
        return peak_hz

    def _share(self, spectrum: Spectrum, rate_hz: float, lobe_hz: float) -> float:
        lines = 0.0
        for order in (1, 2, 3):
            reach_hz = min(max(lobe_hz, 0.1 * order * rate_hz), 0.3 * rate_hz)
            lines += sum(spectrum.band(order * rate_hz - reach_hz, order * rate_hz + reach_hz).tolist())
        return lines / float(spectrum.power.sum())
