"""An array of any size as sound 8 x 8 pictures: broken pixels are mended from their neighbours first."""

import math
from collections import deque
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
import scipy
from numpy.typing import NDArray

from processors.infrared.pictures import SIDE
from processors.processor import Floats, Reading, Second

_AROUND = np.array([[1, 1, 1], [1, 0, 1], [1, 1, 1]], bool)
_NARROWEST = 4


@dataclass(frozen=True)
class PixelSettings:
    room_c: tuple[float, float] = (-30, 60)  # a picture whose middle value lies outside is no room
    coldest_c: float = 5  # a failed transfer reads about 0 °C
    below_room_c: float = 10  # which is believed only in a room that is nearly as cold
    above_room_c: float = 30  # nobody is this much warmer than the room
    level_step_c: float = 8  # a whole picture this far from the ones around it is a failed transfer
    settled_c: float = 1  # some arrays rise from zero after power-up; rooms drift less within a second
    spike_c: float = 1.5  # between two pictures; six times a Grid-EYE's noise
    spike_over_neighbours: float = 3  # the lens spreads every real change over several pixels
    erratic_c: float = 0.3
    erratic_over_neighbours: float = 1.6
    erratic_share: float = 0.3  # of recent seconds; a sound pixel in a corner reaches 0.1
    memory_s: float = 20  # of how often a pixel was erratic, and how it differed from its neighbours
    most_broken: float = 0.25  # of the pixels; more could hide a body


SETTINGS = PixelSettings()


class Pixels:
    def __init__(self, second: Second) -> None:
        self._shape = height, width = _shape_of(second)
        self._to_grid = _areas(height), _areas(width).T
        self._levels_c: deque[float] = deque(maxlen=5)
        self._before: Floats | None = None
        self._erratic, self._offsets_c = np.zeros(self._shape), np.zeros(self._shape)
        self._broken: NDArray[np.bool_] = np.zeros(self._shape, bool)
        self._settled = False
        self.picture: Floats = np.zeros(self._shape)
        """The latest second's mean, at the array's own size."""

    def mend(self, second: Second) -> Second | Reading:
        """A reading if the second is of no use."""
        samples = np.where(np.isfinite(second.samples), second.samples, -np.inf)
        levels_c = np.sort(samples, axis=1)[:, samples.shape[1] // 2]
        whole = (levels_c > SETTINGS.room_c[0]) & (levels_c < SETTINGS.room_c[1])
        if not whole.any():
            return Reading.unknown("fault", "too few readable samples")
        self._settled = self._settled or _has_settled(levels_c[whole])
        if not self._settled:
            return Reading.unknown("starting", "warming up")
        self._levels_c.append(median(levels_c[whole].tolist()))
        whole &= np.abs(levels_c - median(self._levels_c)) <= SETTINGS.level_step_c
        if not whole.any():
            return Reading.unknown("fault", "the whole picture has jumped")
        levels_c = levels_c[whole, None, None]
        above_c = samples[whole].reshape(-1, *self._shape) - levels_c
        self._broken = self._find_broken(above_c, levels_c)
        if self._broken.mean() > SETTINGS.most_broken:
            return Reading.unknown("fault", f"{self._broken.sum()} of {self._broken.size} pixels are broken")
        pictures = self._filled(above_c) + levels_c
        self.picture = pictures.mean(axis=0)
        grids = (self._to_grid[0] @ pictures @ self._to_grid[1]).reshape(-1, SIDE * SIDE)
        return replace(second, times_s=second.times_s[whole], samples=grids)

    @property
    def broken(self) -> int:
        """How many pixels were mended in the latest second."""
        return int(self._broken.sum())

    def _find_broken(self, above_c: Floats, levels_c: Floats) -> NDArray[np.bool_]:
        """Those that read what no person could cause, or that change much more than any pixel beside them."""
        lowest_c = np.minimum(-SETTINGS.below_room_c, SETTINGS.coldest_c - levels_c)
        impossible = ((above_c < lowest_c) | (above_c > SETTINGS.above_room_c)).any(axis=0)
        above_c = np.where(impossible, np.nan, above_c)
        series = np.concatenate((above_c[:1] if self._before is None else self._before, above_c))
        self._before = above_c[-1:]
        steps_c = np.nan_to_num(np.abs(series[1:] - series[:-1]))
        largest_c, usual_c = steps_c.max(axis=0), steps_c.mean(axis=0)
        spike = largest_c > np.maximum(SETTINGS.spike_c, SETTINGS.spike_over_neighbours * _beside(largest_c))
        erratic = usual_c > np.maximum(
            SETTINGS.erratic_c, SETTINGS.erratic_over_neighbours * _beside(usual_c)
        )
        self._erratic += ((erratic | spike) - self._erratic) / SETTINGS.memory_s
        broken: NDArray[np.bool_] = impossible | spike | (self._erratic > SETTINGS.erratic_share)
        return broken

    def _filled(self, above_c: Floats) -> Floats:
        """A broken pixel follows its neighbours, at the distance from them that it had while it was sound."""
        sound = ~self._broken
        above_c = np.where(sound, above_c, 0)
        blend_c = _sum_around(above_c) / np.maximum(_sum_around(sound[None].astype(float)), 1)
        self._offsets_c = np.where(
            sound, (above_c - blend_c).mean(axis=0), self._offsets_c * (1 - 1 / SETTINGS.memory_s)
        )
        return np.where(sound, above_c, blend_c + self._offsets_c)


def _has_settled(levels_c: Floats) -> bool:
    """A picture that fails now and then does not hold the start back."""
    below_c = levels_c.max() - levels_c
    return bool(below_c[below_c < SETTINGS.level_step_c].max() <= SETTINGS.settled_c)


def _beside(values: Floats) -> Floats:
    largest: Floats = scipy.ndimage.maximum_filter(values, footprint=_AROUND, mode="constant")
    return largest


def _sum_around(pictures: Floats) -> Floats:
    sums: Floats = scipy.ndimage.correlate(pictures, _AROUND[None].astype(float), mode="constant")
    return sums


def _shape_of(second: Second) -> tuple[int, int]:
    """By the attribute `width`; else as near to a square as the count allows, and wider than high."""
    count = len(second.channels)
    squarest = next(width for width in range(math.isqrt(count - 1) + 1, count + 1) if not count % width)
    stated = second.attributes.get("width", str(squarest))
    width = int(stated) if stated.isdecimal() else 0
    if width < _NARROWEST or count % width or count // width < _NARROWEST:
        raise ValueError(f"{count} channels in rows of {stated} are no picture of 4 x 4 pixels or more")
    return count // width, width


def _areas(pixels: int) -> Floats:
    """For each of the grid's rows or columns, the share of it that each of the array's covers."""
    shares: Floats = np.eye(pixels).repeat(SIDE, axis=0).reshape(SIDE, pixels, pixels).mean(axis=1)
    return shares
