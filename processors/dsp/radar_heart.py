"""The heart rate, from the chest's movement or, in a fast recording, from the vibration of each beat."""

from collections import deque
from dataclasses import dataclass

import numpy as np
import scipy

from processors.dsp.spectrum import Spectrum, median
from processors.dsp.tones import unsteadiness
from processors.processor import Floats, Rate

_POINTS = 1024


@dataclass(frozen=True)
class HeartSettings:
    lowest_hz: float = 32 / 60
    highest_hz: float = 200 / 60
    usual_hz: tuple[float, float] = (44 / 60, 130 / 60)
    window_s: float = 20
    shortest_s: float = 12
    vibration_prominence: float = 14  # over the median; noise passes once in thousands of windows
    chest_prominence: float = 14
    agreement: float = 0.08  # between estimates a few seconds apart
    machine_unsteadiness: float = 0.15


SETTINGS = HeartSettings()


class Heart:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._step_hz = rate_hz, rate_hz / _POINTS
        self._before_hz: deque[float | None] = deque([None] * 2, maxlen=2)

    @property
    def in_sight(self) -> bool:
        return self._before_hz[-1] is not None

    def from_vibration(self, envelope: Floats) -> Rate:
        """The valves shake the chest at 15 to 40 Hz, which breathing does not reach."""
        if len(envelope) < SETTINGS.shortest_s * self._rate_hz:
            return self.none("too soon after movement")
        envelope = np.minimum(envelope, 4 * median(envelope))  # or one jolt would raise the whole floor
        spectrum = Spectrum.of(envelope, self._rate_hz, _POINTS)
        floor = median(spectrum.band(0.5, 5)) + 1e-300

        def with_harmonics(frequency_hz: float) -> float:
            lines = (
                spectrum.band(order * (frequency_hz - 0.02), order * (frequency_hz + 0.02)).max()
                for order in (1, 2, 3)
            )
            return float(sum(weight * line**0.5 for weight, line in zip((1, 0.7, 0.4), lines, strict=True)))

        peaks_hz = spectrum.peaks_hz(0.65, 3.2, most=4)
        peaks_hz = [hz for hz in peaks_hz if spectrum.at(hz) > SETTINGS.vibration_prominence * floor]
        if not peaks_hz:
            return self.none("no clear heartbeat")
        best_hz = max(peaks_hz, key=with_harmonics)
        return self._confirm(best_hz, spectrum.at(best_hz) / floor / SETTINGS.vibration_prominence)

    def from_chest(self, rows: Floats, breathing_hz: float | None, machines_hz: list[float]) -> Rate:
        """`rows` is the trace since the last movement; `breathing_hz` is None in a pause."""
        if len(rows) < SETTINGS.shortest_s * self._rate_hz:
            return self.none("too soon after movement")
        spectrum, prominence = self._chest_spectrum(rows)
        lowest_hz = max(SETTINGS.lowest_hz, 1.5 * (breathing_hz or 0))
        peaks_hz = [
            hz
            for hz in spectrum.peaks_hz(lowest_hz, SETTINGS.highest_hz, most=6)
            if prominence.at(hz) > SETTINGS.chest_prominence
            and not _is_harmonic(hz, breathing_hz)
            and all(abs(hz - other_hz) > 0.03 for other_hz in machines_hz)
        ]
        if not peaks_hz:
            return self.none("no clear heartbeat")
        best_hz = peaks_hz[0]
        if _is_in_doubt(best_hz, breathing_hz, spectrum, prominence):
            return self.none("the heartbeat cannot be told from the breathing")
        if len(rows) < 30 * self._rate_hz:
            return self._confirm(best_hz, 0, "too soon after movement")
        if unsteadiness(rows, self._rate_hz, best_hz) < SETTINGS.machine_unsteadiness:
            return self.none("a machine's tone hides the heartbeat")
        return self._confirm(best_hz, prominence.at(best_hz) / SETTINGS.chest_prominence)

    def shows(self, rows: Floats, breathing_hz: float) -> bool:
        """Whether there is any line where a heartbeat could be, however hard to measure."""
        spectrum, prominence = self._chest_spectrum(rows)
        return any(
            prominence.at(hz) > SETTINGS.chest_prominence
            and abs(hz - round(hz / breathing_hz) * breathing_hz) > 0.02
            for hz in spectrum.peaks_hz(*SETTINGS.usual_hz, most=6)
        )

    def _chest_spectrum(self, rows: Floats) -> tuple[Spectrum, Spectrum]:
        """The power, and the power against its surroundings."""
        recent = rows[-round(SETTINGS.window_s * self._rate_hz) :]
        power = Spectrum.of(recent, self._rate_hz, _POINTS, round(7 / self._step_hz)).power
        floor = scipy.ndimage.uniform_filter1d(
            np.log(power + 1e-300), round(1 / self._step_hz), mode="reflect"
        )
        return Spectrum(power, self._step_hz), Spectrum(power / np.exp(floor), self._step_hz)

    def none(self, reason: str) -> Rate:
        self._before_hz.append(None)
        return Rate(reason=reason)

    def _confirm(self, frequency_hz: float, margin: float, withheld: str | None = None) -> Rate:
        agrees = all(
            hz is not None and abs(hz - frequency_hz) < SETTINGS.agreement * max(hz, 1.25)
            for hz in self._before_hz
        )
        self._before_hz.append(frequency_hz)
        if withheld or not agrees:
            return Rate(reason=withheld or "no steady heartbeat yet")
        return Rate(60 * frequency_hz, 1 - 0.6 / margin)


def _is_in_doubt(
    beat_hz: float, breathing_hz: float | None, spectrum: Spectrum, prominence: Spectrum
) -> bool:
    """Whether the line may be a harmonic of the beat, or its sum or difference with the breathing."""
    power = spectrum.at(beat_hz)

    def stands_out(frequency_hz: float, share: float) -> bool:
        near = (frequency_hz - 0.03, frequency_hz + 0.03)
        return (
            not _is_harmonic(frequency_hz, breathing_hz)
            and max(spectrum.band(*near).tolist(), default=0) > share * power
            and max(prominence.band(*near).tolist()) > 5
            and bool(spectrum.peaks_hz(*near))
        )

    # The beat itself may lie under a harmonic of the breathing, but then its other harmonics show.
    for order in (2, 3):
        base_hz = beat_hz / order
        others_hz = [n * base_hz for n in (1, order - 1, order + 1) if base_hz > SETTINGS.usual_hz[0]]
        if any(stands_out(hz, 0.03) for hz in others_hz):
            return True
    if breathing_hz is None:
        return False
    calls_staff = not SETTINGS.usual_hz[0] < beat_hz < SETTINGS.usual_hz[1]
    if calls_staff and (
        power < 3 * SETTINGS.chest_prominence * median(spectrum.band(beat_hz, beat_hz + 3))
        or any(stands_out(hz, 0.3) for hz in spectrum.peaks_hz(*SETTINGS.usual_hz, most=3))
    ):
        return True
    sides_hz = [beat_hz + order * breathing_hz for order in (-2, -1, 1, 2)]
    return any(stands_out(hz, 0.4) for hz in sides_hz if hz > SETTINGS.lowest_hz)


def _is_harmonic(frequency_hz: float, breathing_hz: float | None) -> bool:
    if breathing_hz is None:
        return False
    order = round(frequency_hz / breathing_hz)
    spread = 0.09 * order if order <= 3 else 0.12  # uneven breaths smear their harmonics
    return order <= 5 and abs(frequency_hz - order * breathing_hz) < max(0.04, spread * breathing_hz)
