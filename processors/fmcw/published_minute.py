"""What the published ward method measures in one minute of sweeps."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
import scipy

from processors.dsp.arc import Arc
from processors.dsp.cfar import cfar_threshold
from processors.dsp.spectrum import Spectrum
from processors.fmcw.cells import Cells, Complexes
from processors.fmcw.sweeps import power
from processors.processor import Floats

WINDOW_S, RATE_HZ = 60, 10
Angle = Literal["music", "beamformer"]

_BAND_HZ = (0.1, 0.5)
_GATE_M = (1.0, 2.8)
_FINE = np.sin(np.radians(np.arange(-45.0, 46)))
_TORSO = _FINE[::5]
_SEGMENTS = 6


@dataclass(frozen=True)
class Breathing:
    bpm: float
    prominence: float
    """The peak against the band's median."""


class Minute:
    def __init__(self, cells: Cells, times_s: Floats, values: Complexes, angle: Angle) -> None:
        self._cells, self._times_s = cells, times_s
        gate = (cells.bins_m >= _GATE_M[0]) & (cells.bins_m <= _GATE_M[1])
        self._gate = gate if cells.size > len(gate) and gate.any() else np.ones(len(gate), bool)
        self._beams = (values - values.mean(axis=0)).reshape(len(values), -1, len(gate))
        self.angle_deg = float(np.degrees(np.arcsin(sine := self._direction(angle))))
        profile = self._steered(sine)
        self.peak_bin = self._strongest(power(profile).mean(axis=0))
        self.correlation_bin = self._strongest((power(profile[1:]) * power(profile[:-1])).mean(axis=0))
        detected = self._cfar_bin(profile)
        self.bin = sorted(
            (self.peak_bin, self.correlation_bin, self.peak_bin if detected is None else detected)
        )[1]
        self._profile, self._target = profile, self._even(profile[:, self.bin])

    def features(self) -> Floats:
        """F1 to F12."""
        segments = self._target.reshape(_SEGMENTS, -1)
        bartlett_db = 10 * np.log10(power(scipy.fft.fft(segments)).mean(axis=0) / segments.shape[1] + 1e-30)
        phases = np.angle(segments)
        peak_m = self._cells.bins_m[self.peak_bin]
        return np.array(
            [
                *(bartlett_db.max(), bartlett_db.sum(), bartlett_db.var(), bartlett_db.mean()),
                *(np.angle(np.exp(1j * phases).mean()), phases.var(), phases.std()),
                *(phases.var(axis=1).mean(), phases.std(axis=1).mean()),
                *(self._cells.bins_m[self.correlation_bin], peak_m, bartlett_db.max() * peak_m),
            ]
        )

    def wander_m(self) -> float:
        """The mean change of the target's range from second to second."""
        starts = np.flatnonzero(np.diff(np.floor(self._times_s), prepend=-1))
        bins = (np.add.reduceat(power(self._profile), starts) * self._gate).argmax(axis=1)
        return float(np.abs(np.diff(self._cells.bins_m[bins])).mean())

    def breathing(self) -> Breathing | None:
        return _breathing(self._target)

    def torso_breathing(self) -> Breathing | None:
        """The clearest rate among 19 beams along the bed."""
        found = []
        for sine in _TORSO if len(self._cells.along) > 1 else [0]:
            profile = self._steered(sine)
            detected = self._cfar_bin(profile)
            if detected is not None and (rate := _breathing(self._even(profile[:, detected]))):
                found.append(rate)
        return max(found, key=lambda rate: rate.prominence, default=None)

    def _direction(self, angle: Angle) -> float:
        if len(self._cells.along) == 1:
            return 0
        snapshots = self._beams[:, :, self._strongest(power(self._beams).sum(axis=(0, 1)))]
        covariance, steering = snapshots.T @ snapshots.conj(), self._cells.steering(_FINE)
        if angle == "beamformer":
            return float(_FINE[((steering @ covariance.real) * steering).sum(axis=1).argmax()])
        noise_space = np.linalg.eigh(covariance)[1][:, :-1]  # one source
        return float(_FINE[power(steering @ noise_space).sum(axis=1).argmin()])

    def _steered(self, sine: float) -> Complexes:
        return np.asarray(self._cells.steering(np.array([sine]))[0] @ self._beams)

    def _strongest(self, by_bin: Floats) -> int:
        return int((by_bin * self._gate).argmax())

    def _cfar_bin(self, profile: Complexes) -> int | None:
        picture = power(scipy.fft.fftshift(scipy.fft.fft(profile, axis=0), axes=0))
        hits = (picture * (picture > cfar_threshold(picture, (2, 2), (4, 8), 1e-4))).max(axis=0)
        return self._strongest(hits) if (hits * self._gate).any() else None

    def _even(self, values: Complexes) -> Complexes:
        return np.asarray(np.interp(np.arange(WINDOW_S * RATE_HZ) / RATE_HZ, self._times_s, values))


def _breathing(target: Complexes) -> Breathing | None:
    """The phase is taken about the arc's own centre: about the window's mean, a short arc has none."""
    steps = Arc.fit(target, 0).steps(target)
    middle = scipy.ndimage.median_filter(steps, RATE_HZ + 1)
    spread = 1.4826 * scipy.ndimage.median_filter(np.abs(steps - middle), RATE_HZ + 1)
    phase = np.cumsum(np.where(np.abs(steps - middle) > 3 * spread, middle, steps))
    band = scipy.signal.sosfiltfilt(_band_pass(), scipy.signal.detrend(phase))
    spectrum = Spectrum.of(band, RATE_HZ, 4096)
    for peak_hz in spectrum.peaks_hz(*_BAND_HZ):
        return Breathing(
            60 * peak_hz, spectrum.at(peak_hz) / (float(np.median(spectrum.band(*_BAND_HZ))) + 1e-300)
        )
    return None


@cache
def _band_pass() -> Floats:
    return np.asarray(scipy.signal.butter(4, _BAND_HZ, "bandpass", fs=RATE_HZ, output="sos"))
