"""The PhysioCam method of Porges, Lewis and Davila (2015), covered by US patent 10,004,410.

The report gives few constants. Those marked as published are its own; the rest are ours.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from processors.camera.recent import Recent
from processors.camera.variability import Log, Period
from processors.camera.verdict import Verdict
from processors.camera.view import COLOURS, View
from processors.dsp.autoregressive import ar_power
from processors.dsp.filters import Filter
from processors.dsp.history import History
from processors.dsp.spectrum import hann
from processors.dsp.synchrosqueezing import ridge, squeeze
from processors.processor import Floats, Memory, Rate, Reading, Second, Setup

_FRAME_HZ, _WAVE_HZ = 50, 10
_POINTS, _SST_POINTS = 5000, 400
_AT_HZ, _SST_AT_HZ = np.fft.rfftfreq(_POINTS, 1 / _WAVE_HZ), np.fft.rfftfreq(_SST_POINTS, 1 / _WAVE_HZ)


@dataclass(frozen=True)
class PublishedSettings:
    window_s: int = 5  # published
    estimates_hz: int = 5  # published
    band_hz: tuple[float, float] = (0.6, 3.5)
    order: int = 12
    refine_hz: float = 0.15  # the bare AR peak is 20 to 55 ms off; the periodogram's near it is not
    signal_hz: float = 0.3  # this near the peak is signal, and the rest of the band is noise
    passing_db: float = 4  # 0.3 % of windows of noise pass...
    passes: int = 5  # ...so after a failure a whole second of them must
    overtone: float = 0.5  # with this share of the peak's power at half its rate, the peak is an overtone
    sway_hz: float = 0.15  # a peak this near a rhythm of the head is that rhythm
    breathing_s: tuple[float, float] = (60, 60)
    sst_length_s: int = 16
    sst_width_s: float = 1.5
    sst_jump_cost: float = 0.3
    sst_share: float = 0.5  # of the power that the steps leave, on the ridge; with less it has not converged


SETTINGS = PublishedSettings()
_IN_BAND = (SETTINGS.band_hz[0] <= _AT_HZ) & (SETTINGS.band_hz[1] >= _AT_HZ)


class PublishedCamera:
    def __init__(self, setup: Setup, log: Log | None = None) -> None:
        self._view, self._verdict = View(_FRAME_HZ), Verdict()
        self._recent = Recent(SETTINGS.breathing_s, log)
        self._restart()

    def _restart(self) -> None:
        self._filter = Filter(_FRAME_HZ, (SETTINGS.band_hz[0], 3), (SETTINGS.band_hz[1], 3))
        self._wave = History(_WAVE_HZ, SETTINGS.sst_length_s)
        self._passes = 0

    def memory(self) -> Memory:
        return {}

    def step(self, second: Second) -> Reading:
        view = self._view
        channels = next(((name,) for name in ("pulse", "ratio") if name in second.channels), COLOURS)
        if problem := view.push(second, channels):
            return problem
        if view.rows.length_s <= 1:
            self._restart()
        self._wave.push(self._filter.push(_ratio(view.fresh))[:: _FRAME_HZ // _WAVE_HZ])
        sway_hz = view.sway_hz(10)
        periods = self._estimates(sway_hz) if self._wave.length_s > SETTINGS.window_s else []
        for period in periods:
            self._recent.add(period)
        features = self._recent.features(view.end_s) | ({"snr_db": periods[-1].snr_db} if periods else {})
        passed = [period for period in periods if period.passed]
        if not passed and view.moving and sway_hz and self._wave.length_s >= SETTINGS.sst_length_s:
            walking = self._through_steps(sway_hz)
            self._recent.note(walking)
            passed = [walking] if walking.passed else []
        heart = Rate(reason=view.why_no_pulse())
        if passed:
            heart = Rate(60_000 / passed[-1].period_ms, 1 / (1 + 10 ** (-passed[-1].snr_db / 10)))
        waveform = self._wave.last(1) / (self._wave.last(SETTINGS.window_s).std() or 1)
        return self._verdict.reading(view, heart, self._recent.breathing, features, waveform.tolist())

    def _estimates(self, sway_hz: list[float]) -> list[Period]:
        size, hop = SETTINGS.window_s * _WAVE_HZ, _WAVE_HZ // SETTINGS.estimates_hz
        windows = sliding_window_view(self._wave.last(SETTINGS.window_s + 1), size)[hop::hop]
        windows = (windows - windows.mean(axis=1, keepdims=True)) * hann(size)
        models = ar_power(windows, SETTINGS.order, _POINTS)
        periodograms = np.abs(np.fft.rfft(windows, _POINTS)) ** 2 * _IN_BAND
        periods = []
        for number, (model, power) in enumerate(zip(models, periodograms, strict=True), 1):
            peak_hz = _peak_hz(power, float(_AT_HZ[(model * _IN_BAND).argmax()]))
            near = np.abs(_AT_HZ - peak_hz) <= SETTINGS.signal_hz
            snr_db = _decibels(float(power[near].sum()), float(power[~near].sum()))
            is_good = snr_db >= SETTINGS.passing_db and all(
                abs(peak_hz - hz) > SETTINGS.sway_hz for hz in sway_hz
            )
            self._passes = self._passes + 1 if is_good else 0
            time_s = self._view.end_s - 1 + number / SETTINGS.estimates_hz - SETTINGS.window_s / 2
            periods.append(Period(time_s, 1000 / peak_hz, snr_db, self._passes >= SETTINGS.passes, "ar"))
        return periods

    def _through_steps(self, sway_hz: list[float]) -> Period:
        """The rate 4.5 s ago, from the synchrosqueezed picture with the steps and their overtones masked."""
        picture = squeeze(
            self._wave.last(SETTINGS.sst_length_s), _WAVE_HZ, SETTINGS.sst_width_s, 5, _SST_POINTS
        )
        in_band = (SETTINGS.band_hz[0] <= _SST_AT_HZ) & (SETTINGS.band_hz[1] >= _SST_AT_HZ)
        at_hz = _SST_AT_HZ[in_band]
        from_steps_hz = np.abs(at_hz[:, None] - np.outer(sway_hz, (1, 2, 3)).ravel()).min(axis=1)
        picture = picture[:, in_band] * (from_steps_hz > SETTINGS.sway_hz)
        path = ridge(picture, SETTINGS.sst_jump_cost)
        on_ridge = float(picture[np.abs(at_hz - at_hz[path][:, None]) < 0.08].sum())
        total = float(picture.sum())
        # A ridge along the edge of a mask is the skirt of the steps, or a heart that keeps pace with them.
        passed = on_ridge > SETTINGS.sst_share * total and from_steps_hz[path].min() > SETTINGS.sway_hz + 0.03
        time_s = self._view.end_s - 3 * SETTINGS.sst_width_s
        snr_db = _decibels(on_ridge, total - on_ridge)
        return Period(time_s, 1000 / float(at_hz[path[-1]]), snr_db, bool(passed), "sst")


def _ratio(rows: Floats) -> Floats:
    """A trace has no pixels left, so its ratio is that of the means."""
    if rows.shape[1] == 1:
        return rows[:, 0]
    ratio: Floats = (rows[:, 0] - rows[:, 1]) / np.maximum(np.abs(rows).max(axis=1), 1e-12)
    return ratio


def _peak_hz(power: Floats, near_hz: float) -> float:
    def highest(centre_hz: float) -> int:
        return int((power * (np.abs(_AT_HZ - centre_hz) <= SETTINGS.refine_hz)).argmax())

    peak = highest(near_hz)
    half = highest(float(_AT_HZ[peak]) / 2)
    return float(_AT_HZ[half if power[half] > SETTINGS.overtone * power[peak] else peak]) or near_hz


def _decibels(signal: float, noise: float) -> float:
    return float(np.clip(10 * np.log10((signal + 1e-300) / (max(noise, 0) + 1e-300)), -30, 30))
