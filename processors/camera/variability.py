"""From heart periods to their variability and to breathing. The same code serves live cells and exports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.dsp.spectrum import Spectrum
from processors.processor import Floats, Rate

SERIES_HZ = 2
EPOCH_S = 30
MARGIN_S = 13
"""How far the centred fits look past either end of an epoch."""


@dataclass(frozen=True)
class VariabilitySettings:
    longest_bridge_s: float = 15  # a longer gap is not edited but missing
    most_edited: float = 0.5  # the published rule for an epoch
    rsa: tuple[int, float, float] = (
        21,
        0.12,
        0.40,
    )  # Porges-Bohrer for adults: points of the fit, band in Hz
    lf: tuple[int, float, float] = (51, 0.04, 0.10)
    most_noise: float = 0.75  # a variance of which more than this share is error in timing is withheld
    fewest_pairs: int = 10  # of neighbouring beats, for an RMSSD
    # From 8.1 a minute: inside every profile's limits, so that an edited series can raise no alarm.
    breathing_hz: tuple[float, float] = (0.135, 0.39)
    breathing_share: float = 0.6  # of the band's power, at the peak
    least_swing_ms: float = 3  # RMS; less is the timing's own error
    recent_breaths: float = 2.5  # the rhythm must still be there over this many


SETTINGS = VariabilitySettings()


class Period(NamedTuple):
    """One unedited measurement of the heart period."""

    time_s: float
    """The middle of the beat, or of the window."""
    period_ms: float
    snr_db: float
    passed: bool
    series: Literal["beat", "ar", "sst"]
    error_ms: float = 0
    """The standard error in the time of each of a beat period's two ends."""


Log = Callable[[Period], None]


@dataclass(frozen=True)
class Epoch:
    """A span's measures. All but `edited_share` are None where too much of it is edited."""

    edited_share: float
    heart_period_ms: float | None = None
    rsa_ln_ms2: float | None = None
    lf_ln_ms2: float | None = None
    rmssd_ms: float | None = None
    sdnn_ms: float | None = None


def edit(periods: Sequence[Period], at_s: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The period at each time, with lines across what failed and NaN in long gaps; and which values are edited."""
    fine = [p for p in periods if p.passed and p.series != "sst"]
    good = np.array([(p.time_s, p.period_ms, _reach_s(p)) for p in fine]).reshape(-1, 3)
    if not len(good):
        return np.full(len(at_s), np.nan), np.ones(len(at_s), bool)
    times_s, periods_ms, reaches_s = good.T
    after = times_s.searchsorted(at_s)
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(good) - 1)
    since_s, until_s = np.abs(at_s - times_s[before]), np.abs(times_s[after] - at_s)
    edited = (since_s > reaches_s[before]) & (until_s > reaches_s[after])
    values = np.interp(at_s, times_s, periods_ms)
    values[edited & (since_s + until_s > SETTINGS.longest_bridge_s)] = np.nan
    return values, edited


def measure(periods: Sequence[Period], start_s: float, end_s: float) -> Epoch:
    """`periods` should reach `MARGIN_S` past both ends."""
    at_s = np.arange(start_s - MARGIN_S, end_s + MARGIN_S, 1 / SERIES_HZ)
    values, edited = edit(periods, at_s)
    inside, known = (at_s >= start_s) & (at_s < end_s), np.isfinite(values)
    edited_share = float(edited[inside].mean())
    if edited_share > SETTINGS.most_edited:
        return Epoch(edited_share)
    filled, used = np.interp(at_s, at_s[known], values[known]), inside & known
    period_ms = float(values[used].mean())
    beats = _beats(periods, start_s, end_s)
    noise_ms2 = float(np.mean([beat.error_ms**2 for beat in beats] or 0))
    if beats:  # the published method takes the lines as well, which lowers its figures
        used &= ~edited

    def log_variance(points: int, low_hz: float, high_hz: float) -> float | None:
        variance = _band(filled, points, low_hz, high_hz)[used].var()
        clean = _less(variance, noise_ms2 * _noise_gain(period_ms, low_hz, high_hz))
        return float(np.log(clean)) if clean else None

    rsa, lf = log_variance(*SETTINGS.rsa), log_variance(*SETTINGS.lf)
    return Epoch(edited_share, period_ms, rsa, lf, *beat_spread(periods, start_s, end_s))


def epochs(periods: Sequence[Period], start_s: float, end_s: float) -> list[Epoch]:
    """Each complete epoch of a segment, counted from its start."""
    ordered = sorted(periods)
    times_s, found = np.array([period.time_s for period in ordered]), []
    for from_s in (start_s + EPOCH_S * n for n in range(int((end_s - start_s + 1e-6) // EPOCH_S))):
        first, last = times_s.searchsorted((from_s - 2 * MARGIN_S, from_s + EPOCH_S + 2 * MARGIN_S))
        found.append(measure(ordered[first:last], from_s, from_s + EPOCH_S))
    return found


def mean_of(measured: Sequence[Epoch], name: str) -> float | None:
    """A segment's value: the mean over the epochs that have one."""
    values = [value for epoch in measured if (value := getattr(epoch, name)) is not None]
    return float(np.mean(values)) if values else None


def beat_spread(periods: Sequence[Period], start_s: float, end_s: float) -> tuple[float | None, float | None]:
    """RMSSD and SDNN, from timed beats alone. No difference is taken across a beat that failed."""
    beats = _beats(periods, start_s, end_s)
    times_s, periods_ms, errors_ms = (
        np.array([(p.time_s, p.period_ms, p.error_ms) for p in beats]).reshape(-1, 3).T
    )
    neighbours = (
        np.diff(times_s) * 1000 - (periods_ms[1:] + periods_ms[:-1]) / 2 < 150
    )  # no beat fits between
    if neighbours.sum() < SETTINGS.fewest_pairs:
        return None, None
    # A beat's error enters a period once at each end, and a difference of periods with weights 1, -2 and 1.
    noise_ms2 = (errors_ms**2).mean()
    successive_ms2 = (np.diff(periods_ms)[neighbours] ** 2).mean()
    rmssd_ms2, sdnn_ms2 = _less(successive_ms2, 6 * noise_ms2), _less(periods_ms.var(ddof=1), 2 * noise_ms2)
    return rmssd_ms2 and rmssd_ms2**0.5, sdnn_ms2 and sdnn_ms2**0.5


def breathing(periods: Sequence[Period], start_s: float, end_s: float) -> Rate:
    """The pace of the rhythm that breathing puts on the heart period."""
    values, edited = edit(periods, np.arange(start_s, end_s, 1 / SERIES_HZ))
    if edited.mean() > SETTINGS.most_edited or np.isnan(values).any():
        return Rate(reason="too few clean beats")
    swing = values - _smooth(values, SETTINGS.rsa[0])
    spectrum = Spectrum.of(swing, SERIES_HZ, 1024)
    peaks_hz = spectrum.peaks_hz(0.08, 0.6)
    weak = Rate(reason="no breathing rhythm in the pulse")
    if not peaks_hz or not SETTINGS.breathing_hz[0] <= peaks_hz[0] <= SETTINGS.breathing_hz[1]:
        return weak
    peak_hz = peaks_hz[0]
    half_hz = 1 / (end_s - start_s) + 0.08 * peak_hz
    power = float(spectrum.band(peak_hz - half_hz, peak_hz + half_hz).sum())
    share, swing_ms = power / float(spectrum.band(0.08, 0.6).sum()), (power * spectrum.step_hz) ** 0.5
    recent = swing[-round(SETTINGS.recent_breaths / peak_hz * SERIES_HZ) :]
    recent_ms = 2**0.5 * abs(
        np.mean(recent * np.exp(-2j * np.pi * peak_hz * np.arange(len(recent)) / SERIES_HZ))
    )
    if share < SETTINGS.breathing_share or swing_ms < SETTINGS.least_swing_ms or recent_ms < swing_ms / 2:
        return weak
    return Rate(60 * peak_hz, 0.25 * share)  # low, so that any sensor that sees the chest outweighs it


def _beats(periods: Sequence[Period], start_s: float, end_s: float) -> list[Period]:
    return [p for p in periods if p.passed and p.series == "beat" and start_s <= p.time_s < end_s]


def _less(variance: float, noise: float) -> float | None:
    """Errors in timing add to every variance, most in dim light and on dark skin, and are taken off again."""
    return float(variance - noise) if noise <= SETTINGS.most_noise * variance else None


def _noise_gain(period_ms: float, low_hz: float, high_hz: float) -> float:
    """The share of the beats' timing variance that reaches a band of the series, drawn with straight lines."""
    cycles = np.linspace(low_hz, high_hz, 15) * period_ms / 1000
    return float(np.mean(8 * np.sin(np.pi * cycles) ** 2 * np.sinc(cycles) ** 4) * np.ptp(cycles))


def _reach_s(period: Period) -> float:
    """How far to either side a measurement stands for the series."""
    return 0.55 * period.period_ms / 1000 if period.series == "beat" else 0.11


@cache
def _fit(points: int) -> Floats:
    weights: Floats = scipy.signal.savgol_coeffs(points, 3)
    return weights


def _smooth(values: Floats, points: int) -> Floats:
    """A moving cubic fit."""
    return np.convolve(np.pad(values, points // 2, "mean", stat_length=points // 2), _fit(points), "valid")


def _band(values: Floats, points: int, low_hz: float, high_hz: float) -> Floats:
    size = 4 * len(values)
    at_hz = np.fft.rfftfreq(size, 1 / SERIES_HZ)
    lines = np.fft.rfft(values - _smooth(values, points), size) * ((at_hz >= low_hz) & (at_hz <= high_hz))
    return np.fft.irfft(lines, size)[: len(values)]
