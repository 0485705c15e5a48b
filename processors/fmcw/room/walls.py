"""Finds walls: a wall is a strong still echo, at a range where nobody ever walks."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from processors.dsp.peaks import local_maxima
from processors.fmcw.room.clusters import Ivat, fuzzy_c_means
from processors.fmcw.room.points import NEAREST_M, Point, ahead, motion_points, peak_m
from processors.fmcw.sweeps import Receiver, power
from processors.processor import Floats, Second


@dataclass(frozen=True)
class WallSettings:
    most_points: int = 1000
    fewest_points: int = 8  # seconds of walking that make a room
    gap_m: float = 0.45  # a wall, and half a body on each side
    beyond_m: float = 1.3  # furniture can keep people this far from the last wall
    confirm_m: float = 0.68  # one resolution cell of the published radar
    histogram_m: float = 0.08
    range_weight: float = 3


SETTINGS = WallSettings()


@dataclass(frozen=True)
class Wall:
    range_m: float
    confirmed: bool
    """Whether the movement stops there too."""


@dataclass(frozen=True)
class Plan:
    walls: list[Wall]
    spaces_m: list[tuple[float, float]]
    """Where people walked, nearest first."""
    points: Floats
    """Range, velocity and power."""
    labels: NDArray[np.intp]
    ivat: Floats | None


class Survey:
    """Gathers a recording's still echoes and motion points, in bounded memory."""

    def __init__(self, seconds: Iterable[Second]) -> None:
        self.bins_m = self.clutter = np.empty(0)
        self.seconds = 0
        self._modes: Counter[int] = Counter()
        self._points: list[Point] = []
        self._moved_s, self._stride = 0, 1
        receiver = Receiver()
        for second in seconds:
            sweeps = receiver.receive(second)
            if isinstance(sweeps, str):
                continue
            self.bins_m, profile = receiver.cells.bins_m, ahead(receiver.cells, sweeps)
            still = power(profile.mean(axis=0))
            self.seconds += 1
            self.clutter = (
                still if self.seconds == 1 else self.clutter + (still - self.clutter) / self.seconds
            )
            for chirp in power(profile[::5]):
                top = int((chirp * (self.bins_m >= NEAREST_M)).argmax())
                self._modes[round(peak_m(self.bins_m, chirp, top) / SETTINGS.histogram_m)] += 1
            self._keep(motion_points(profile, sweeps.times_s, self.bins_m, second.attributes))

    def plan(self) -> Plan:
        """Every wall that bounds a space where someone walked; without movement, the strongest echo."""
        points = np.array(self._points).reshape(-1, 3)
        # A stray point in a gap would join two rooms.
        points = points[
            (np.abs(np.subtract.outer(points[:, 0], points[:, 0])) < 0.25).sum(axis=1)
            > max(2, len(points) / 200)
        ]
        ivat = Ivat(points[:, :1]) if len(points) >= SETTINGS.fewest_points else None
        labels = ivat.blocks(SETTINGS.gap_m) if ivat else np.zeros(len(points), np.intp)
        spaces_m = _spaces_m(points, labels, 0.01)
        gaps_m = [(near[1], far[0]) for near, far in pairwise(spaces_m)]
        gaps_m += [(far_m, far_m + SETTINGS.beyond_m) for _, far_m in spaces_m[-1:]]
        walls = [Wall(found_m, True) for gap_m in gaps_m for found_m in self._strongest_m(*gap_m)]
        walls = walls or [Wall(found_m, False) for found_m in self._strongest_m(NEAREST_M, np.inf)]
        return Plan(walls, spaces_m, points, labels, ivat.image() if ivat else None)

    def published_plan(self) -> Plan:
        """The one wall at which most chirps peak. Gaps between fuzzy clusters confirm it."""
        points, labels, ivat = (
            np.array(self._points).reshape(-1, 3),
            np.zeros(len(self._points), np.intp),
            None,
        )
        if len(points) >= SETTINGS.fewest_points:
            features = (
                (points - points.mean(axis=0)) / (points.std(axis=0) + 1e-9) * (SETTINGS.range_weight, 1, 1)
            )
            ivat = Ivat(features)
            labels = fuzzy_c_means(features, ivat.count()).argmax(axis=1)
        spaces_m = _spaces_m(points, labels, 0.05)
        wall_m = self._modes.most_common(1)[0][0] * SETTINGS.histogram_m
        confirmed = any(
            near[1] - SETTINGS.confirm_m <= wall_m <= far[0] + SETTINGS.confirm_m
            for near, far in pairwise(spaces_m)
        )
        return Plan([Wall(wall_m, confirmed)], spaces_m, points, labels, ivat.image() if ivat else None)

    def _keep(self, points: list[Point]) -> None:
        """Each second's strongest point, which is no ghost; of a long recording, an even sample."""
        self._moved_s += bool(points)
        if points and self._moved_s % self._stride == 0:
            self._points.append(points[0])
        if len(self._points) > SETTINGS.most_points:
            self._points, self._stride = self._points[::2], 2 * self._stride

    def _strongest_m(self, near_m: float, far_m: float) -> list[float]:
        clutter = self.clutter
        peaks = [(clutter[top], peak_m(self.bins_m, clutter, top)) for top in local_maxima(clutter).tolist()]
        inside = [peak for peak in peaks if near_m - 0.15 <= peak[1] <= far_m + 0.15]
        return [range_m for _, range_m in sorted(inside)[-1:]]


def _spaces_m(points: Floats, labels: NDArray[np.intp], trim: float) -> list[tuple[float, float]]:
    groups = [points[labels == number, 0] for number in np.unique(labels)]
    spans = [np.quantile(group, (trim, 1 - trim)) for group in groups if len(group) >= SETTINGS.fewest_points]
    return sorted((float(near_m), float(far_m)) for near_m, far_m in spans)
