"""The breathing rate of a trace in which breaths are being found."""

from dataclasses import dataclass

import numpy as np

from processors.dsp.spectrum import Spectrum, power_density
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


class BreathingRate:
    """Averages spectra of equal weight, so that neither a deep breath nor a faint spell decides alone."""

    def __init__(self, rate_hz: float, settings: RateSettings | None = None) -> None:
        self.settings = settings or RateSettings()
        self._rate_hz, self._step_hz = rate_hz, rate_hz / _POINTS
        self._frequencies_hz = (
            np.arange(round(2.2 * self.settings.highest_hz / self._step_hz))[: _POINTS // 2] * self._step_hz
        )
        # Drift rises towards 0 Hz and would outweigh a slow breath.
        self._tilt = self._frequencies_hz**2 / (self._frequencies_hz**2 + 0.15**2)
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
        power = power_density(rows, self._rate_hz, _POINTS).sum(axis=1)[: len(self._tilt)] * self._tilt
        lobe_hz = 1.5 / length_s
        for machine_hz in machines_hz:
            power[np.abs(self._frequencies_hz - machine_hz) < 1.3 * lobe_hz] = 0
        self._average *= np.exp((self._time_s - time_s) / settings.memory_s)
        self._average += power / (power.sum() + 1e-300) * length_s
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
            for found_hz in spectrum.peaks_hz(low_hz - 0.012, low_hz + 0.012):
                power, reach_hz = spectrum.at(found_hz), max(1.3 * lobe_hz, 0.3 * low_hz)
                valley = max(
                    spectrum.band(found_hz - reach_hz, found_hz).min(),
                    spectrum.band(found_hz, found_hz + reach_hz).min(),
                )
                if (
                    power > settings.subharmonic_power * spectrum.at(top_hz)
                    and power > settings.subharmonic_prominence * valley
                ):
                    best_hz = low_hz
        return best_hz

    def _middle_hz(self, spectrum: Spectrum, peak_hz: float, lobe_hz: float) -> float:
        """Uneven breaths spread their line. Its middle is their mean rate, which its top need not be."""
        if 0.15 * peak_hz < lobe_hz:
            return peak_hz
        for _ in range(2):  # quick breaths are shallower after filtering, and must not count for less
            weights = (
                spectrum.power
                * (1 + self._frequencies_hz**4 * 3)
                * np.exp(-(((self._frequencies_hz / peak_hz - 1) / 0.24) ** 4))
            )
            peak_hz = float(weights @ self._frequencies_hz / weights.sum())
        return peak_hz

    def _share(self, spectrum: Spectrum, rate_hz: float, lobe_hz: float) -> float:
        def line(order: int) -> float:
            reach_hz = min(max(lobe_hz, 0.1 * order * rate_hz), 0.3 * rate_hz)
            return float(spectrum.band(order * rate_hz - reach_hz, order * rate_hz + reach_hz).sum())

        return (line(1) + line(2) + line(3)) / float(spectrum.power.sum())
