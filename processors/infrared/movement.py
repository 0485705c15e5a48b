"""Movement in a thermopile's pictures, against the array's own noise."""

from collections import deque
from dataclasses import dataclass
from statistics import median

import numpy as np
import scipy

from processors.dsp.filters import Filter
from processors.dsp.history import History
from processors.dsp.spectrum import quantile
from processors.infrared.pictures import PICTURE_HZ, SIDE
from processors.infrared.scene import ACROSS, DOWN, SQUARES
from processors.processor import Floats, Second

FULL_RATE_HZ = 7  # pictures a second; fewer cannot show jerks
_SHAKE_S = 1.5
# The picture's 24 coarsest ripples hold a body and its limbs, and little more than a third of the noise.
_SMOOTH = np.kron(*[scipy.fft.dct(np.eye(SIDE), norm="ortho")[:, :5]] * 2)[:, 1:]


@dataclass(frozen=True)
class MovementSettings:
    least_noise_c: float = 0.07  # what steps of a quarter degree leave
    noise_s: int = 120  # over which the noise is measured
    quiet_share: float = 1 / 3  # of those seconds are taken to be free of movement
    noisy_pixel: float = 3  # a pixel with this many times the usual variance is seeing movement
    usual_flicker_c: float = 0.05  # a Grid-EYE's squares, from one second to the next
    finest: float = 0.26  # of the usual thresholds; a floor that someone has lain on stays under this
    shift_over_noise: float = 6.0
    shift_of_contrast: float = 0.25  # a breath changes a square by less
    least_shift_c: float = 0.4
    whole_energy: float = 62  # against one pixel's noise; noise alone gives 22, and this once in hours
    part_energy: float = 115  # likewise 57
    going_on: float = 0.7  # a shaking under way may weaken this far
    shake_of_contrast: float = 0.05  # fast breathing leaks less than this through the filter
    fast_hz: float = 1.3  # above breathing


SETTINGS = MovementSettings()


class Movement:
    def __init__(self) -> None:
        self.noise_c = 0.25
        """Of one pixel in one picture."""
        self.coarseness = 1.0
        """The share of the usual thresholds in °C that this array needs: a quiet one can use lower ones."""
        self.rate_hz = float(PICTURE_HZ)
        self.moving = False
        self.shift_c = self.shake = 0.0
        self._noises: deque[float] = deque(maxlen=SETTINGS.noise_s)
        self._flickers_c: deque[float] = deque(maxlen=SETTINGS.noise_s)
        self._counts: deque[float] = deque(maxlen=5)
        self._before: Floats | None = None
        self._halves: deque[Floats] = deque(maxlen=4)
        self._filter, self._fast = (
            Filter(PICTURE_HZ, low=(SETTINGS.fast_hz, 4)),
            History(PICTURE_HZ, _SHAKE_S),
        )
        self._shape, self._place = np.zeros(SIDE * SIDE), np.zeros(2)
        self._last_row: Floats | None = None

    def noise_over(self, length_s: float) -> float:
        """The noise of a pixel's mean over a time, as slow noise sees it."""
        return float(self.noise_c / (self.rate_hz * length_s) ** 0.5)

    def measure_noise(self, second: Second) -> None:
        """From the quietest pixels, which a moving person does not reach."""
        self._counts.append(len(second.samples) / (second.missed_s + 1))
        self.rate_hz = median(self._counts)
        samples = second.samples if self._before is None else np.vstack((self._before, second.samples))
        self._before = samples[-1]
        if len(samples) > 1:
            steps = samples[1:] - samples[:-1]
            variances = ((steps - steps.mean(axis=1, keepdims=True)) ** 2).mean(axis=0) / 2
            usual = max(float(quantile(variances, 0.5)), SETTINGS.least_noise_c**2)
            kept = variances <= SETTINGS.noisy_pixel * usual + 1 / len(steps) ** 2
            self._noises.append(max(float(variances[kept].mean()) ** 0.5, SETTINGS.least_noise_c))
            self.noise_c = _when_quiet(self._noises)

    def update(self, rows: Floats, warmth: Floats, contrast_c: float) -> Floats:
        """Takes the new pictures, each less its own mean. Gives the few signals in which a rhythm would show."""
        flow = self._flow(rows, warmth)
        signals = np.column_stack((flow, rows @ _SMOOTH))
        self._fast.push(self._filter.push(signals))
        shaken = self._is_shaken(contrast_c) and min(self.rate_hz, self._counts[-1]) >= FULL_RATE_HZ
        self.moving = self._has_shifted(rows, contrast_c) or shaken
        return signals

    def _flow(self, rows: Floats, warmth: Floats) -> Floats:
        """How far the warm shape has moved down and across, in a unit whose noise is that of one pixel."""
        self._shape += (warmth - self._shape) / 2
        slopes = np.array([DOWN @ self._shape, ACROSS @ self._shape])
        slopes /= np.sqrt((slopes**2).sum(axis=1, keepdims=True)) + 1e-9
        steps = np.diff(rows, axis=0, prepend=rows[:1] if self._last_row is None else self._last_row)
        flow: Floats = self._place + np.cumsum(steps @ slopes.T, axis=0)
        self._last_row, self._place = rows[-1:], flow[-1]
        return flow

    def _has_shifted(self, rows: Floats, contrast_c: float) -> bool:
        self._halves.extend(rows[-PICTURE_HZ:].reshape(2, PICTURE_HZ // 2, -1).mean(axis=1) @ SQUARES.T)
        halves = np.array(self._halves)
        shifts_c = np.abs(halves[-2:] - halves[:2])
        self.shift_c = float(shifts_c.max())
        if len(halves) == self._halves.maxlen:
            # Some arrays smooth their pixels over time, so single pictures say little about slow noise.
            self._flickers_c.append(float(quantile(shifts_c.ravel(), 0.5)))
            share = _when_quiet(self._flickers_c) / SETTINGS.usual_flicker_c
            self.coarseness = min(max(share, SETTINGS.finest), 1)
        noise_c = min(self.noise_over(0.5), self.noise_c) / 2**0.5
        return self.shift_c > max(
            SETTINGS.shift_over_noise * noise_c,
            SETTINGS.shift_of_contrast * contrast_c,
            SETTINGS.least_shift_c * self.coarseness,
        )

    def _is_shaken(self, contrast_c: float) -> bool:
        """Whether the whole body, or any part of the picture, moves quickly by more than noise would."""
        fast = self._fast.last(_SHAKE_S)
        whole = float((fast[:, :2] ** 2).sum())
        part = float(np.linalg.eigvalsh(fast[:, 2:] @ fast[:, 2:].T)[-1])
        size = _SHAKE_S * PICTURE_HZ
        self.shake = max(whole / SETTINGS.whole_energy, part / SETTINGS.part_energy) / self.noise_c**2
        return (
            self.shake > (SETTINGS.going_on if self.moving else 1)
            and max(whole, part) > size * (SETTINGS.shake_of_contrast * contrast_c) ** 2
        )


def _when_quiet(levels: deque[float]) -> float:
    return sorted(levels)[int(len(levels) * SETTINGS.quiet_share)]
