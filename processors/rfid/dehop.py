"""A tag's recent reads with the channel hopping taken out. Better offsets correct the past as well."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.dsp.periodicity import smoothed
from processors.dsp.spectrum import quantile
from processors.processor import Floats
from processors.rfid.hop_fit import LINES_HZ, SLOTS_HZ, Fit, HopFit, Known, Noise
from processors.rfid.offset_curve import OffsetCurve
from processors.rfid.reads import PHASE, RSSI, Reads, half_turns

TRACE_HZ = 10
_MOST_PATHS = 256  # four antennas on 50 channels
_NEAR_SLOTS = 3
_SLOT, _PATH, _COUNT, _TRUST, _SIGNALS = 0, 1, 2, 3, slice(4, 6)


@dataclass(frozen=True)
class DehopSettings:
    window_s: int = 64  # six hop cycles
    hand_on_s: int = 16
    trace_s: int = 36
    cycle_s: int = 10
    least_noise: tuple[float, float] = (0.12, 0.006)  # of one read: readers measure no finer
    disturbed_trust: float = 0.04
    sudden_jumps: float = 3.5  # the middle step at the hops of one second, against their standard deviation
    lasting_jumps: float = 2.0  # and of four; it is 0.7 while the offsets hold
    uneven_gain: float = 0.25  # a breath differs this much between channels, which makes steps too
    first_fit_s: int = 4  # on a fixed frequency
    fewest_hops: int = 3  # in a second, of five
    fewest_paths: int = 10  # with fewer there is no hop cycle to echo
    jump_growth: float = 1.2  # in one fit
    hand_on_cycles: int = 3  # a fit of fewer is not handed on
    noise_share: float = 0.7  # the quantile of quick changes that is measured
    noise_steps: int = 120  # 24 s
    burst_steps: int = 25  # 5 s, so that a burst of noise counts at once
    burst_margin: float = 1.4
    fewest_steps: int = 20  # to measure noise by
    usual_dwell_noise: float = 0.3  # of a read's, until it can be measured
    least_dwell_noise: float = 0.1
    least_repeats: float = 0.3  # the share of dwells that are taken to be on a known path
    trend_cycles: float = 2.5  # with fewer no trend is taken off
    trend_known: float = 0.8  # nor with a smaller share of known offsets
    trend_width_s: float = 0.3


SETTINGS = DehopSettings()


@dataclass(frozen=True)
class Trace:
    """Both signals on an even grid that ends now."""

    rows: Floats
    weights: Floats
    """The reads behind each row; next to nothing in a gap."""
    noise: Floats
    """For each signal, the standard deviation of a mean over one second."""
    fits: dict[int, Fit]
    """By signal, for those in use."""

    @property
    def length_s(self) -> float:
        return len(self.rows) / TRACE_HZ

    def until(self, ago_s: int) -> "Trace":
        end = len(self.rows) - ago_s * TRACE_HZ
        return replace(self, rows=self.rows[:end], weights=self.weights[:end])

    def line(self, mix: Floats, width_s: float, length_s: float) -> Floats:
        """The latest part of a weighted sum of the signals, smoothed."""
        start = max(0, len(self.rows) - round(length_s * TRACE_HZ))
        return smoothed(self.rows[start:] @ mix, width_s * TRACE_HZ, self.weights[start:])

    def line_noise(self, mix: Floats, width_s: float) -> float:
        return float(np.hypot(*(self.noise * mix)) / np.sqrt(2 * np.sqrt(np.pi) * width_s))

    def line_doubt(self, mix: Floats, period_s: float) -> float:
        return math.hypot(*(fit.doubt(period_s) * mix[signal] for signal, fit in self.fits.items()))


@dataclass(frozen=True)
class Echo:
    size: float
    """The trace's standard deviation."""
    unlocked: float
    """That of the part which does not repeat with every hop cycle."""


class Dehop:
    """Keeps cells: the mean of the reads on one path within one slot of time."""

    def __init__(self, signals: tuple[int, ...]) -> None:
        self._signals = signals
        self._cells: Floats = np.empty((0, 6))
        self._paths: dict[int, int] = {}
        self._anchors_rad = np.zeros(_MOST_PATHS)
        self._frequencies_mhz = np.zeros(_MOST_PATHS)
        self._level_rad = 0.0
        self._offsets = np.full((_MOST_PATHS, 2), np.nan)
        self._fits: dict[int, Fit] = {}
        self._jumps: deque[Floats] = deque(maxlen=4)
        self._usual_jump = np.full(2, np.inf)
        self._known: deque[tuple[int, dict[int, Known]]] = deque(
            maxlen=SETTINGS.window_s // SETTINGS.hand_on_s + 2
        )
        self._now_s = self._fitted_s = 0
        self._start_s: int | None = None
        self._new_paths = False

    @property
    def age_s(self) -> int:
        """How far back its reads go."""
        return 0 if self._start_s is None else self._now_s - self._start_s

    def push(self, reads: Reads, now_s: int) -> None:
        """`reads` are those of the second that ends at `now_s`, finite in every signal in use."""
        self._now_s = now_s
        self._start_s = now_s - 1 if self._start_s is None else self._start_s
        paths = self._number(reads)
        values = np.zeros((len(reads), 2))
        if RSSI in self._signals:
            values[:, RSSI] = reads.signals[:, RSSI]
        if PHASE in self._signals:
            values[:, PHASE] = self._unwrap(reads.signals[:, PHASE] - self._anchors_rad[paths])
        slots = (reads.times_s * SLOTS_HZ).astype(np.int64) + (now_s - 1) * SLOTS_HZ
        keys, cell_of = np.unique(slots * _MOST_PATHS + paths, return_inverse=True)
        counts = np.bincount(cell_of)
        cells = np.ones((len(keys), 6))
        cells[:, _SLOT], cells[:, _PATH], cells[:, _COUNT] = keys // _MOST_PATHS, keys % _MOST_PATHS, counts
        for signal in self._signals:
            cells[:, _SIGNALS.start + signal] = np.bincount(cell_of, values[:, signal]) / counts
        self._cells = np.concatenate((self._since(now_s - SETTINGS.window_s), cells))
        self._note_jumps(cells)

    def distrust(self, length_s: int) -> None:
        """Something passed near the tag in the latest seconds, and bent each channel in its own way."""
        self._since(self._now_s - length_s)[:, _TRUST] = 0

    def forget_before(self, time_s: float) -> None:
        if self._start_s is not None and time_s > self._start_s:
            self._cells, self._start_s, self._fitted_s = self._since(int(time_s)), int(time_s), 0
            self._known.clear()

    def trace(self, refit_s: int) -> Trace | None:
        """None until every channel has been visited. The offsets are at most `refit_s` old."""
        if not self._fitted_s and self.age_s <= (
            SETTINGS.cycle_s if self._new_paths else SETTINGS.first_fit_s
        ):
            return None
        if not self._fitted_s or self._new_paths or self._now_s - self._fitted_s >= refit_s:
            self._fit()
        size = min(self.age_s, SETTINGS.trace_s) * TRACE_HZ
        cells = self._since(self._now_s - size // TRACE_HZ)
        values = self._corrected(cells)
        bins = (cells[:, _SLOT].astype(np.int64) - self._now_s * SLOTS_HZ) // (SLOTS_HZ // TRACE_HZ) + size
        weights = np.bincount(bins, cells[:, _COUNT], size).astype(np.float64)
        seen = np.flatnonzero(weights)
        rows = np.zeros((size, 2))
        for signal in self._signals:
            sums = np.bincount(bins, cells[:, _COUNT] * values[:, signal], size)
            rows[:, signal] = np.interp(np.arange(size), seen, sums[seen] / weights[seen])
        weights += 1e-3
        return Trace(rows, weights, self._noise(rows, weights), self._fits)

    def jumps(self, length_s: int, swings: Floats) -> bool:
        """Whether the trace steps at the hops, as when the offsets have changed. `swings` is its recent range."""
        jumps = np.concatenate([np.empty((0, 2)), *list(self._jumps)[-length_s:]])
        if len(self._jumps) < length_s or len(jumps) < SETTINGS.fewest_hops * length_s:
            return False
        limit = (SETTINGS.sudden_jumps if length_s == 1 else SETTINGS.lasting_jumps) * self._usual_jump
        return bool((quantile(jumps, 0.5) > np.hypot(limit, SETTINGS.uneven_gain * swings)).any())

    def echo(self, mix: Floats, width_s: float, length_s: int) -> Echo | None:
        """How far the latest trace might be an error in the offsets. None if it is too short, or was disturbed."""
        cells = self._since(self._now_s - length_s)
        if self.age_s < length_s or len(self._paths) < SETTINGS.fewest_paths or not cells[:, _TRUST].all():
            return None
        slots, paths = cells[:, _SLOT].astype(np.int64), cells[:, _PATH].astype(np.int64)
        slots, counts, values = slots - slots[0], cells[:, _COUNT], self._corrected(cells) @ mix
        weights = np.bincount(slots, counts).astype(np.float64) + 1e-3

        def wave(values: Floats) -> Floats:
            line = smoothed(np.bincount(slots, counts * values) / weights, width_s * SLOTS_HZ, weights)
            return line - smoothed(line, 3 * SLOTS_HZ)

        means = np.bincount(paths, counts * values) / (np.bincount(paths, counts) + 1e-9)
        return Echo(float(wave(values).std()), float(wave(values - means[paths]).std()))

    def evidence(self, length_s: int) -> Floats:
        """As `Fit.evidence`, from the latest reads alone: no error in earlier offsets can give it."""
        cells = self._since(self._now_s - length_s)
        slots, paths = cells[:, [_SLOT, _PATH]].T.astype(np.int64)
        fit = HopFit(slots, paths, cells[:, _COUNT], len(self._paths))
        evidence = np.zeros(len(LINES_HZ))
        for signal, last in self._fits.items():
            values = cells[:, _SIGNALS.start + signal]
            found = fit.solve(values - values.mean(), last.noise, last.noise.read, self._curve(signal), None)
            evidence += found.evidence(length_s)
        return evidence

    def _since(self, time_s: int) -> Floats:
        return self._cells[self._cells[:, _SLOT].searchsorted(time_s * SLOTS_HZ) :]

    def _corrected(self, cells: Floats) -> Floats:
        values: Floats = cells[:, _SIGNALS] - self._offsets[cells[:, _PATH].astype(np.int64)]
        return values

    def _number(self, reads: Reads) -> NDArray[np.int64]:
        known, numbers = len(self._paths), []
        for place, path in enumerate(reads.paths.tolist()):
            if path not in self._paths and len(self._paths) < _MOST_PATHS:
                self._anchors_rad[len(self._paths)] = reads.signals[place, PHASE] - self._level_rad
                self._frequencies_mhz[len(self._paths)] = reads.frequency_mhz[place]
                self._paths[path] = len(self._paths)
            numbers.append(self._paths.get(path, 0))
        paths = np.array(numbers)
        self._new_paths = len(self._paths) > known or bool(
            self._fitted_s and np.isnan(self._offsets[paths, 0]).any()
        )
        return paths

    def _unwrap(self, phases_rad: Floats) -> Floats:
        """Around the level of the whole second, which one wild read cannot make slip by half a turn."""
        self._level_rad += float(np.angle(np.exp(2j * (phases_rad - self._level_rad)).sum())) / 2
        unwrapped: Floats = self._level_rad + half_turns(phases_rad - self._level_rad)
        return unwrapped

    def _note_jumps(self, cells: Floats) -> None:
        if self._fitted_s and not self._new_paths:
            steps = np.diff(self._corrected(cells), axis=0)
            hops = (cells[1:, _PATH] != cells[:-1, _PATH]) & (np.diff(cells[:, _SLOT]) <= _NEAR_SLOTS)
            self._jumps.append(np.abs(steps[hops]))

    def _fit(self) -> None:
        cells = self._cells
        slots, paths = cells[:, _SLOT].astype(np.int64), cells[:, _PATH].astype(np.int64)
        trusted = cells[:, _TRUST] == cells[:, _TRUST].max()
        weights = cells[:, _COUNT] * np.where(trusted, 1, SETTINGS.disturbed_trust)
        totals = np.bincount(paths, weights, len(self._paths))
        fit = HopFit(slots, paths, weights, len(totals))
        before, self._fits = self._corrected(cells), {}
        old = [known for time_s, known in self._known if time_s <= self._now_s - SETTINGS.window_s]
        earlier = old[-1] if old else {}
        self._offsets[:] = np.nan
        self._offsets[np.flatnonzero(totals)] = 0
        for signal in self._signals:
            values = cells[:, _SIGNALS.start + signal] - _trend(slots, before[:, signal])
            centre = float(weights @ values / weights.sum())
            means = np.bincount(paths, weights * (values - centre), len(totals)) / (totals + 1e-9)
            left = values - centre - means[paths]
            noise = _measure_noise(left[trusted], cells[trusted], SETTINGS.least_noise[signal])
            swing = max(float(left[trusted].std()), noise.read, float(means.std()) * (signal == RSSI))
            found = fit.solve(values - centre, noise, swing, self._curve(signal), earlier.get(signal))
            self._offsets[: len(totals), signal] += found.offsets + centre
            self._fits[signal] = found
            jump = math.sqrt(2 * (noise.read**2 / cells[:, _COUNT].mean() + noise.dwell**2))
            self._usual_jump[signal] = min(
                jump, SETTINGS.jump_growth * self._usual_jump[signal]
            )  # a change must not hide itself
        self._fitted_s = self._now_s
        due = not self._known or self._now_s - self._known[-1][0] >= SETTINGS.hand_on_s
        if due and self.age_s >= SETTINGS.hand_on_cycles * SETTINGS.cycle_s:
            self._known.append((self._now_s, {signal: found.known() for signal, found in self._fits.items()}))

    def _curve(self, signal: int) -> OffsetCurve:
        count = len(self._paths)
        return OffsetCurve(
            self._frequencies_mhz[:count], self._anchors_rad[:count] if signal == PHASE else None
        )

    def _noise(self, rows: Floats, weights: Floats) -> Floats:
        """From changes too quick for a breath and as slow as a dwell, so that errors in the offsets count."""
        pairs = weights[::2] + weights[1::2]
        means = (rows[::2] * weights[::2, None] + rows[1::2] * weights[1::2, None]) / pairs[:, None]
        quick = np.abs(np.diff(means, 4, axis=0))[pairs[2:-2] > 0.5] / (np.sqrt(70) * 1.04)
        floor = np.array(SETTINGS.least_noise) / np.sqrt(weights.mean() * TRACE_HZ)
        if len(quick) < 5:
            return np.array(SETTINGS.least_noise) * 100
        levels = np.maximum(
            quantile(quick[-SETTINGS.noise_steps :], SETTINGS.noise_share),
            quantile(quick[-SETTINGS.burst_steps :], SETTINGS.noise_share) / SETTINGS.burst_margin,
        )
        noise: Floats = np.maximum(levels * np.sqrt(2 / TRACE_HZ), floor)
        return noise


def _measure_noise(left: Floats, cells: Floats, least: float) -> Noise:
    """`left` is each cell less the mean of its path."""
    steps = np.diff(left) / np.sqrt(1 / cells[1:, _COUNT] + 1 / cells[:-1, _COUNT])
    near = np.diff(cells[:, _SLOT]) <= _NEAR_SLOTS
    hops = cells[1:, _PATH] != cells[:-1, _PATH]
    within, across = steps[near & ~hops], steps[near & hops]
    read = max(
        float(np.sqrt(np.mean(within**2)) if len(within) > SETTINGS.fewest_steps else left.std()), least
    )
    if len(across) < SETTINGS.fewest_steps:
        return Noise(read, SETTINGS.usual_dwell_noise * read)
    repeats = max(
        1 - len(np.unique(cells[:, _PATH])) / hops.sum(), SETTINGS.least_repeats
    )  # a path's mean holds part of its errors
    excess = (np.mean(across**2) - read**2) / cells[:, _COUNT].mean() / repeats
    return Noise(read, float(np.sqrt(max(excess, (SETTINGS.least_dwell_noise * read) ** 2))))


def _trend(slots: NDArray[np.int64], corrected: Floats) -> Floats | float:
    """A running median over one hop cycle. It keeps a step, which cosines would smear into the offsets."""
    known = ~np.isnan(corrected)
    if (
        slots[-1] - slots[0] < SETTINGS.trend_cycles * SETTINGS.cycle_s * SLOTS_HZ
        or known.mean() < SETTINGS.trend_known
    ):
        return 0
    grid = np.arange(slots[0], slots[-1] + 1, SLOTS_HZ // TRACE_HZ)
    level = smoothed(np.interp(grid, slots[known], corrected[known]), SETTINGS.trend_width_s * TRACE_HZ)
    medians = scipy.ndimage.median_filter(level, SETTINGS.cycle_s * TRACE_HZ + 1, mode="reflect")
    return np.interp(slots, grid, smoothed(medians, SETTINGS.trend_width_s * TRACE_HZ))
