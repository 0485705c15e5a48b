"""The heart rate, from the chest's trace or from the vibration of each beat. Withheld when in doubt."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.breath.circle import TINY
from processors.breath.trace import RATE_HZ
from processors.dsp.spectrum import hann
from processors.processor import Floats, Rate
from processors.together import Request, Work


@dataclass(frozen=True)
class HeartSettings:
    """Heights are natural logarithms of power against its surroundings."""

    range_bpm: tuple[float, float] = (32, 200)
    usual_bpm: tuple[float, float] = (44, 130)  # beyond these a rate calls staff, and needs more evidence
    window_s: int = 20
    shortest_s: int = 12
    every_s: int = 3
    least_score: float = 3.5
    unusual_score: float = 4.5
    lead: float = 1.2  # over the best other rate
    teeth: tuple[float, ...] = (1, 0.7, 0.5, 0.3)  # what the line at each multiple counts for
    halves: tuple[float, ...] = (0.7, 1, 0.7, 0.5, 0.3)  # what lines at 1/2, 3/2 ... count against it,
    thirds: tuple[float, ...] = (0.3, 0.7, 1, 0.7, 0.3)  # or those at 1/3, 2/3, 4/3 ...
    slow_orders: tuple[int, ...] = (3, 4)  # must both show, or a lamp and a usual heart make a slow one
    breath_orders: int = 6  # harmonics of the breathing that can pass for a beat
    breath_blur: float = 0.05  # of each one's frequency
    loud: float = 10  # times the quietest vibration lately: movement
    quiet_rises: float = 1.02  # each second
    least_swing: float = 0.25  # between the vibration's quartiles. Noise has more; only a machine has less
    agreement: float = 0.08  # between estimates in a row
    agreeing: int = 3
    wavering: float = 0.01  # a heart's rate changes by this share, and a motor's does not,
    wavering_over: int = 10  # within so many estimates


SETTINGS = HeartSettings()
_TOO_SOON = Rate(reason="too soon after movement or a start")
_POINTS, _LONGEST = 1024, SETTINGS.window_s * RATE_HZ
_STEP_HZ = RATE_HZ / _POINTS
_HZ = np.arange(_POINTS // 2 + 1) * _STEP_HZ
_RATES_HZ = np.geomspace(*SETTINGS.range_bpm, 150) / 60
_FLOOR_BINS = np.exp(-(((_HZ[::8, None] - _HZ) / (0.2 + 0.12 * _HZ[::8, None])) ** 2) / 2)
_FLOOR = (_FLOOR_BINS / _FLOOR_BINS.sum(axis=1, keepdims=True)).T.astype(np.float32)
_BETWEEN = np.array([np.interp(_HZ, _HZ[::8], row) for row in np.eye(len(_FLOOR_BINS))], np.float32)
_ORDERS = np.arange(1.0, 10)
_OTHERS = np.abs(np.log(np.divide.outer(_RATES_HZ, _RATES_HZ))) > 2 * SETTINGS.agreement
_LEAST_POWER = 1e-12
_CHANCE_HEIGHT = 0.7  # noise reaches this in one bin of three


def _bins(orders: Floats) -> NDArray[np.int64]:
    bins: NDArray[np.int64] = np.rint(np.outer(_RATES_HZ, orders) / _STEP_HZ).astype(np.int64)
    return bins.clip(max=len(_HZ) - 1)


def _comb(orders: Floats, weights: Sequence[float]) -> Floats:
    """A row for each rate, with the weights at those multiples of it."""
    comb, bins = np.zeros((len(_RATES_HZ), len(_HZ))), _bins(orders[: len(weights)])
    np.put_along_axis(comb, bins, np.where(bins < len(_HZ) - 1, weights, 0), axis=1)
    return comb


_LINES = _bins(_ORDERS)
# A beat has lines at its multiples. With lines between them, it is itself the second or third of a slower one.
_COMBS = scipy.sparse.csr_array(
    np.vstack(
        (
            _comb(_ORDERS, SETTINGS.teeth),
            _comb(_ORDERS - 0.5, SETTINGS.halves),
            _comb(_ORDERS[_ORDERS % 3 > 0] / 3, SETTINGS.thirds),
        )
    ),
    dtype=np.float32,
)


class _Window(NamedTuple):
    series: Floats
    """A row each for I, Q and the angle, or one for one channel or an envelope."""
    breathing_hz: float | None
    is_envelope: bool = False


@cache
def _taper(size: int) -> Floats:
    return np.pad(hann(size), (0, _LONGEST - size))


def find_beats(windows: Sequence[_Window]) -> list[tuple[float, float] | None]:
    """For each, the rate in hertz and its score."""
    width = max(len(window.series) for window in windows)
    tapered, sizes = np.zeros((len(windows), width, _LONGEST)), []
    for rows, (series, *_) in zip(tapered, windows, strict=True):
        rows[-len(series) :, : series.shape[1]] = series
        sizes.append(series.shape[1])
    tapered -= tapered.sum(axis=2, keepdims=True) / np.array(sizes)[:, None, None]
    tapered *= np.array([_taper(size) for size in sizes])[:, None]
    peaks = np.abs(tapered).max(axis=2)
    peaks[:, :2] = peaks[:, :2].max(axis=1, keepdims=True)
    tapered /= peaks[:, :, None] + TINY
    power = np.abs(scipy.fft.rfft(tapered.astype(np.float32), _POINTS)) ** 2
    if width > 1:  # I with Q, and the angle
        power[:, 1] += power[:, 0]
        power = power[:, 1:]
    count, levels = power.shape[1], np.log(power + _LEAST_POWER).reshape(-1, len(_HZ))
    heights = (levels - levels.dot(_FLOOR).dot(_BETWEEN) - _CHANCE_HEIGHT).clip(0)
    teeth, halves, thirds = (_COMBS @ heights.T).reshape(3, len(_RATES_HZ), -1)
    scores = (teeth - np.maximum(halves, thirds)).T.reshape(len(windows), -1)
    views, bests = np.divmod(scores.argmax(axis=1), len(_RATES_HZ))
    rivals = (scores.reshape(len(windows), count, -1).max(axis=1) * _OTHERS[bests]).max(axis=1)
    found = zip(
        windows,
        (count * np.arange(len(windows)) + views).tolist(),
        bests.tolist(),
        scores.max(axis=1).tolist(),
        rivals.tolist(),
        strict=True,
    )
    return [
        _beat(window, best, score, levels[row], heights[row])
        if score >= max(SETTINGS.least_score, rival + SETTINGS.lead)
        else None
        for window, row, best, score, rival in found
    ]


def _beat(
    window: _Window, best: int, score: float, levels: Floats, heights: Floats
) -> tuple[float, float] | None:
    beat_hz = _RATES_HZ.item(best)
    if score < SETTINGS.unusual_score and _is_unusual(beat_hz):
        return None
    if not window.is_envelope and _may_be_another(beat_hz, window.breathing_hz, heights[_LINES[best]]):
        return None
    # The tallest line gives the rate. If that is a fan's, the rate is as even as the fan, and so is withheld.
    order = int(heights[_LINES[best, : len(SETTINGS.teeth)]].argmax()) + 1
    first = min(_LINES.item(best, order - 1) - 1 - order, len(levels) - 4 - 2 * order)
    top = first + int(levels[first : first + 3 + 2 * order].argmax())
    left, middle, right = levels[top - 1 : top + 2].tolist()
    if not left < middle > right:
        return None
    return (top + (right - left) / (2 * (2 * middle - left - right))) * _STEP_HZ / order, score


def _may_be_another(beat_hz: float, breathing_hz: float | None, lines: Floats) -> bool:
    """Whether the lines may be harmonics of the breathing, or partly a lamp's."""
    is_slow = 60 * beat_hz < SETTINGS.usual_bpm[0]
    if is_slow and any(lines[order - 1] < _CHANCE_HEIGHT for order in SETTINGS.slow_orders):
        return True
    if not breathing_hz:
        return False
    order = max(round(beat_hz / breathing_hz), 1)
    is_multiple = abs(beat_hz / order / breathing_hz - 1) < SETTINGS.breath_blur
    return is_multiple and order <= SETTINGS.breath_orders and (order == 1 or not lines[1:3].all())


def _is_unusual(beat_hz: float) -> bool:
    return not SETTINGS.usual_bpm[0] < 60 * beat_hz < SETTINGS.usual_bpm[1]


def _is_too_even(ordered_hz: Sequence[float], beat_hz: float, is_vibration: bool) -> bool:
    """For a rate that would call staff any half of the estimates must waver: they can hop between a fan's lines."""
    if _is_unusual(beat_hz):
        spans = zip(ordered_hz, ordered_hz[(len(ordered_hz) - 1) // 2 :], strict=False)
        return min(high - low for low, high in spans) < SETTINGS.wavering / 2 * beat_hz
    return not is_vibration and ordered_hz[-1] - ordered_hz[0] < SETTINGS.wavering * beat_hz


class Heart:
    def __init__(self) -> None:
        self._steps: deque[bytes] = deque(maxlen=SETTINGS.window_s)
        self._envelope: deque[Floats] = deque(maxlen=SETTINGS.window_s)
        self._found_hz: deque[float] = deque(maxlen=SETTINGS.wavering_over)
        self._rate, self._age_s = _TOO_SOON, 0
        self._quiet, self._loud_s = 0.0, 0

    def work(self, steps: bytes | None, vibration: Floats | None, breathing_bpm: float | None) -> Work[Rate]:
        """`steps` is as in `Belief`, or None for a second that spoils the trace.

        `vibration` is the second's power at 15 to 45 Hz. The valves shake the chest there, and only movement that
        raises that band hides them.
        """
        if steps is None:
            self._steps.clear()
        else:
            self._steps.append(steps)
        if vibration is not None:
            self._hear(vibration)
        self._age_s += 1
        if max(len(self._steps), len(self._envelope)) < SETTINGS.shortest_s:
            self._found_hz.clear()
            self._rate = _TOO_SOON
        elif self._age_s % SETTINGS.every_s == 0:
            self._rate = yield from self._estimate(breathing_bpm and breathing_bpm / 60)
        return self._rate

    def _hear(self, vibration: Floats) -> None:
        level = float(vibration.mean())
        self._quiet = min(level, self._quiet * SETTINGS.quiet_rises) or level
        self._loud_s = self._loud_s + 1 if level > SETTINGS.loud * self._quiet else 0
        if self._loud_s > 1:  # a lone jolt is passed over
            self._envelope.clear()
        else:
            self._envelope.append(vibration)

    def _estimate(self, breathing_hz: float | None) -> Work[Rate]:
        found = None
        if len(self._envelope) >= SETTINGS.shortest_s:
            levels = np.log(np.concatenate(self._envelope) + TINY)
            if np.ptp(np.quantile(levels, (0.25, 0.75))) > SETTINGS.least_swing:
                found = yield Request(find_beats, _Window(levels[None], None, True), is_extra=True)
        is_vibration = found is not None
        if found is None and len(self._steps) >= SETTINGS.shortest_s:
            series = np.frombuffer(b"".join(self._steps)).reshape(len(self._steps) * RATE_HZ, -1).T
            found = yield Request(find_beats, _Window(series, breathing_hz), is_extra=True)
        if found is None:
            return Rate(reason="no clear heartbeat")
        beat_hz, score = found
        self._found_hz.append(beat_hz)
        same_hz = [hz for hz in self._found_hz if abs(hz / beat_hz - 1) < SETTINGS.agreement]
        if (
            same_hz[-SETTINGS.agreeing :] != list(self._found_hz)[-SETTINGS.agreeing :]
            or len(same_hz) < SETTINGS.agreeing
        ):
            return Rate(reason="no steady heartbeat yet")
        if _is_too_even(sorted(same_hz), beat_hz, is_vibration):
            return Rate(reason="the beat is too even to be told from a machine")
        return Rate(60 * beat_hz, 1 - SETTINGS.least_score / score / 2)
