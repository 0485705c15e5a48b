"""Tells a convulsion from other movement by its rhythm, in any signal that follows the body to and fro.

Fast shaking that goes on is a convulsion. So are slower jerks, if they are uneven. People keep an even beat
when they work or exercise, and their gait repeats only with every second step. An even beat still counts if
it breaks out of rest, since nobody starts to exercise without first getting into position.
"""

from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

import numpy as np
import scipy

from processors.dsp.cycles import cycle_starts_s
from processors.dsp.filters import Filter
from processors.dsp.history import History
from processors.dsp.spectrum import Spectrum, quantile
from processors.processor import Floats

_STEP_HZ = 1 / 16
_LAGS_HZ = 64
_GLANCE_S = 3
_REVIEW_S = 9


@dataclass(frozen=True)
class RhythmSettings:
    lowest_beat_hz: float = 1.47  # clonic jerks begin at 1.5 a second or more; a runner's arms are slower
    slowest_hz: float = 1.3  # the same, less the scatter of a glance
    fast_hz: float = 3.1  # runners in the wrist recordings stay under 3 steps a second
    share: float = 0.35  # of a glance's power, in its strongest line and that line's double
    fast_glances: int = 6  # of the last 10
    slow_glances: int = 7
    slow_s: int = 11  # longer than the longest turn in bed
    slower: float = 0.1  # share of the power well below the beat; simulated jerks have 0.04, fidgeting 0.5
    slower_from_rest: float = 0.2
    sweeps_s: int = 2  # of the last 10; someone who walks through a PIR's zones gives a beat too
    same_beat: float = 0.25  # how far a glance's frequency may lie from the others'
    uneven: float = 0.06  # interquartile range of the cycles against their median; sawing has 0.03
    braced: float = 0.005  # share of slow movement under a beat; less means a body held in position
    braced_s: int = 20  # which is more likely work than a convulsion, and is given this long to end
    stride_s: float = 0.66  # a pattern that repeats only after longer than this is a gait or an exercise
    stride_margin: float = 0.15  # in correlation
    gait_s: int = 4  # a gait that was seen is taken to go on for this long
    rest_s: int = 10  # this long without movement is rest
    outbreak_s: int = 3  # too short to get up in
    stiff_s: int = 4  # without movement, as in the stiff spell before the jerks
    early_s: int = 17  # of movement since such a spell; work and exercise take longer to get under way
    ends_after_s: int = 4  # the last jerks of a convulsion come seconds apart
    latch_s: int = 1800  # breathing is most likely to fail in the minutes after a convulsion
    band_hz: tuple[float, float] = (0.8, 8)  # that is searched
    line_hz: float = 0.5  # a line's least half-width, in a glance
    line_share: float = 0.2  # and its half-width against its frequency
    tremor_hz: float = 3  # power is weighted by frequency up to here, or the body's sway would hide a tremor
    half_line: float = 0.8  # with this much of the top power at half the frequency, that is the beat
    below_beat: float = 0.68  # of the beat: where slow movement ends, in a glance
    slower_hz: tuple[float, float] = (1.4, 0.7)  # the same in a review: at most, and against the beat
    one_jerk: tuple[float, float] = (0.75, 1.15)  # lags that count as one cycle
    least_cycles: int = 6  # to judge evenness by
    recovered_s: int = 40  # ordinary movement in one minute: the person is up, or help has come


class _Glance(NamedTuple):
    """The strongest line of the last few seconds."""

    frequency_hz: float = 0
    share: float = 0
    slow_share: float = 0


class Rhythm:
    """Call `push` once a second. The unit and the number of channels are free; the rate is 10 Hz or more."""

    def __init__(self, rate_hz: int, latched_s: int = 0, settings: RhythmSettings | None = None) -> None:
        self.latched_s = latched_s
        """How much longer the alarm will stand. Keep it in the processor's memory."""
        self.convulsing = False
        """The jerks are going on now."""
        self.frequency_hz = 0.0
        self._rate_hz, self._settings = rate_hz, settings or RhythmSettings()
        self._filter = Filter(rate_hz, low=(self._settings.band_hz[0], 2))
        self._history = History(rate_hz, _REVIEW_S)
        self._glances: deque[_Glance] = deque(maxlen=10)
        self._sweeps: deque[bool] = deque(maxlen=10)
        self._ordinary: deque[bool] = deque(maxlen=60)
        self._quiet_s = self._lapse_s = self._beating_s = self._gait_s = 0
        # Seconds of movement since the last rest, in all and apart from the present beat. At first no rest is known.
        self._active_s = self._offbeat_s = self._settings.outbreak_s + 1
        self._bout_s = 0

    @property
    def conditions(self) -> tuple[str, ...]:
        """For `Reading.conditions`: the alarm stands through the stillness that follows a convulsion."""
        return ("convulsion",) if self.latched_s else ()

    def push(self, rows: Floats, moving: bool, sweeping: bool = False, jerks: bool = False) -> None:
        """`rows` is one or more whole seconds, a column for each channel.

        `moving` says that the last second held gross movement, well above noise, breathing and the pulse.
        `sweeping` says, if the sensor can tell, that it was larger than jerks on the spot usually are.
        `jerks` is the sensor's own finding of jerks without a clear beat. It counts only soon after stillness.
        """
        settings = self._settings
        self._history.push(self._filter.push(rows))
        self._quiet_s = 0 if moving else self._quiet_s + 1
        glance = self._glance() if moving and self._history.length_s >= 2 else _Glance()
        self._glances.append(glance)
        self._sweeps.append(sweeping)
        rhythmic = glance.frequency_hz >= settings.slowest_hz and glance.share >= settings.share
        if self._quiet_s >= settings.rest_s:
            self._active_s = self._offbeat_s = 0
        elif moving:
            self._active_s += 1
        self._bout_s = 0 if self._quiet_s >= settings.stiff_s else self._bout_s + moving

        self._lapse_s = 0 if rhythmic else self._lapse_s + 1
        goes_on = rhythmic or (self._beating_s and self._lapse_s < settings.ends_after_s)
        self._beating_s = self._beating_s + 1 if goes_on else 0
        if self._beating_s == 1:
            self._offbeat_s = self._active_s
        elif moving and not rhythmic:
            self._offbeat_s += 1
        self._gait_s = max(0, self._gait_s - 1)
        if jerks and (self.convulsing or self._bout_s <= settings.early_s):
            self.convulsing = True
        elif self.convulsing:
            self.convulsing = self._beating_s > 0
        else:
            self.convulsing = rhythmic and self._is_convulsion()
        self.frequency_hz = glance.frequency_hz if rhythmic else 0.0
        self._latch(moving)

    def _latch(self, moving: bool) -> None:
        self._ordinary.append(moving)
        if self.convulsing:
            self.latched_s = self._settings.latch_s
            self._ordinary.clear()
        elif self.latched_s:
            self.latched_s = 0 if sum(self._ordinary) >= self._settings.recovered_s else self.latched_s - 1

    def _power(self, rows: Floats) -> Floats:
        return Spectrum.of(rows, self._rate_hz, round(self._rate_hz / _STEP_HZ)).power

    def _glance(self) -> _Glance:
        settings, rows = self._settings, _strongest(self._history.last(_GLANCE_S))
        power = self._power(rows)[: round(settings.band_hz[1] / _STEP_HZ) + 1]
        hz, total = np.arange(len(power)) * _STEP_HZ, power.sum() + 1e-300
        top_hz = float(hz[(power * np.minimum(hz, settings.tremor_hz)).argmax()])
        has_half = power[round(top_hz / 2 / _STEP_HZ)] > settings.half_line * power.max()
        top_hz /= 2 if has_half and top_hz > 2 * settings.slowest_hz else 1
        reach_hz = max(settings.line_hz, settings.line_share * top_hz)
        lines = (np.abs(hz - top_hz) < reach_hz) | (np.abs(hz - 2 * top_hz) < reach_hz)
        return _Glance(
            top_hz, power[lines].sum() / total, power[hz < settings.below_beat * top_hz].sum() / total
        )

    def _is_convulsion(self) -> bool:
        settings = self._settings
        clear = [
            g for g in self._glances if g.frequency_hz >= settings.slowest_hz and g.share >= settings.share
        ]
        fast = [glance for glance in clear if glance.frequency_hz >= settings.fast_hz]
        is_fast = len(fast) >= settings.fast_glances
        if not is_fast and len(clear) < settings.slow_glances:
            return False
        beat_hz = median(glance.frequency_hz for glance in (fast if is_fast else clear))
        rows = _strongest(self._history.last(_REVIEW_S))
        if self._has_stride(rows, beat_hz):
            self._gait_s = settings.gait_s
            return False
        broke_out = self._offbeat_s <= settings.outbreak_s and self._beating_s <= settings.braced_s
        if is_fast:
            braced = median(glance.slow_share for glance in fast) <= settings.braced
            if broke_out or not braced or self._beating_s >= settings.braced_s:
                return True
        return self._beating_s >= settings.slow_s and self._are_jerks(rows, beat_hz, clear, broke_out)

    def _are_jerks(self, rows: Floats, beat_hz: float, clear: list[_Glance], broke_out: bool) -> bool:
        """A slow beat has many ordinary causes, and needs more against it the less it looks like an outbreak."""
        settings, slower = self._settings, self._slower_share(rows, beat_hz)
        uneven, quick = self._unevenness(rows, beat_hz) > settings.uneven, beat_hz >= settings.lowest_beat_hz
        if sum(self._sweeps) >= settings.sweeps_s:
            steady = sum(abs(glance.frequency_hz / beat_hz - 1) <= settings.same_beat for glance in clear)
            return broke_out and quick and steady == len(self._glances) and slower <= settings.slower
        if broke_out and quick:
            return slower <= settings.slower_from_rest
        return uneven and slower <= settings.slower and not self._gait_s and (quick or broke_out)

    def _slower_share(self, rows: Floats, beat_hz: float) -> float:
        """Ordinary movement is quick at times, but has slower movement under and between."""
        power, (most_hz, share) = self._power(rows), self._settings.slower_hz
        return float(power[: round(min(most_hz, share * beat_hz) / _STEP_HZ)].sum() / (power.sum() + 1e-300))

    def _has_stride(self, rows: Floats, beat_hz: float) -> bool:
        """Whether the signal is more like itself after a stride's time than after any one jerk's."""
        power = (np.abs(scipy.fft.rfft(rows, 16 * self._rate_hz, axis=0)) ** 2).sum(axis=1)
        likeness = scipy.fft.irfft(power, 16 * _LAGS_HZ)[: 3 * _LAGS_HZ]
        likeness /= likeness[0] + 1e-300
        first = round(_LAGS_HZ * self._settings.one_jerk[0] / beat_hz)
        cut = round(_LAGS_HZ * max(self._settings.stride_s, self._settings.one_jerk[1] / beat_hz))
        return bool(likeness[cut:].max(initial=-1) > likeness[first:cut].max() + self._settings.stride_margin)

    def _unevenness(self, rows: Floats, beat_hz: float) -> float:
        main = rows @ np.linalg.eigh(rows.T @ rows)[1][:, -1]
        lengths_s = np.diff(cycle_starts_s(main, self._rate_hz, beat_hz)[0])
        if len(lengths_s) < self._settings.least_cycles:
            return 0
        return float((quantile(lengths_s, 0.75) - quantile(lengths_s, 0.25)) / quantile(lengths_s, 0.5))


def _strongest(rows: Floats) -> Floats:
    """Of many channels, the two mixtures that move most; the others hold mostly noise."""
    if rows.shape[1] <= 3:
        return rows
    powers, courses = np.linalg.eigh(rows @ rows.T if len(rows) < rows.shape[1] else rows.T @ rows)
    mixtures: Floats = (
        courses[:, -2:] * np.sqrt(np.abs(powers[-2:]))
        if len(rows) < rows.shape[1]
        else rows @ courses[:, -2:]
    )
    return mixtures
