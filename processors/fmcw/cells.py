"""Where a radar's cells lie in the room. A cell is one range bin of one beam."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats

Complexes = NDArray[np.complex128]
Mask = NDArray[np.bool_]

_NAME = re.compile(r"i_(\d+(?:\.\d+)?)m(?:_x(-?\d+(?:\.\d+)?)_y(-?\d+(?:\.\d+)?))?")
_BEAM_SIGMA = 0.6  # of the step between beams, as the front end shapes them


class Cells:
    """A grid of beams along the bed, beams across it, and ranges. Arrays over the cells are flat."""

    def __init__(self, channels: Sequence[str]) -> None:
        found = [match for name in channels[::2] if (match := _NAME.fullmatch(name))]
        if not found or [f"q{match[0][1:]}" for match in found] != list(channels[1::2]) or len(channels) % 2:
            raise ValueError("an FMCW sensor's channels are pairs such as i_2.320m and q_2.320m")
        places = np.array([(float(m[2] or 0), float(m[3] or 0), float(m[1])) for m in found])
        axes = [np.unique(column) for column in places.T]
        grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        if not np.array_equal(grid.reshape(-1, 3), places):
            raise ValueError("an FMCW sensor's cells must form a grid of beams by ranges, in rising order")
        self.shape, self.size = grid.shape[:3], len(places)
        self.along, self.across, self.bins_m = (
            np.sin(np.radians(axes[0])),
            np.sin(np.radians(axes[1])),
            axes[2],
        )
        self.ranges_m: Floats = places[:, 2]
        self._sines = np.sin(np.radians(places[:, :2]))
        self._neighbours = [np.abs(np.subtract.outer(*[np.arange(n)] * 2)) <= 1 for n in self.shape[:2]]

    @property
    def sees_sideways(self) -> bool:
        """Whether it can tell beside the bed from in it."""
        return len(self.across) >= 3

    def places_m(self, power: Floats | None = None) -> Floats:
        """Along, across and down for each cell; with `power`, for the source that it shares with its neighbours."""
        sines = self._sines
        if power is not None and self.size > len(self.bins_m):
            cube = power.reshape(self.shape) + 1e-9 * power.max() + 1e-300
            flat, (along, across) = cube.reshape(len(cube), -1), self._neighbours
            x = (along * self.along) @ flat / (along @ flat)
            y = (across * self.across) @ cube / (across @ cube)
            sines = np.column_stack((x.ravel(), y.ravel()))
        down = np.sqrt(np.maximum(1 - np.einsum("ij,ij->i", sines, sines), 0))
        return np.column_stack((sines, down)) * self.ranges_m[:, None]

    def around(self, cell: int, reach_m: float) -> Mask:
        """This beam and its neighbours, within a distance in range."""
        x, y, place = np.unravel_index(cell, self.shape)
        near = np.abs(self.bins_m - self.bins_m[place]) <= reach_m
        return np.asarray(
            self._neighbours[0][x][:, None, None] & self._neighbours[1][y][:, None] & near
        ).ravel()

    def steering(self, along: Floats, across: float = 0) -> Floats:
        """For each sine in `along`, how strongly each beam sees that direction. Rows have unit length."""

        def pattern(beams: Floats, sines: Floats) -> Floats:
            sigma = _BEAM_SIGMA * np.diff(beams).max() if len(beams) > 1 else np.inf
            return np.exp(-((np.subtract.outer(sines, beams) / sigma) ** 2) / 2) + 1e-12

        both = pattern(self.along, along)[:, :, None] * pattern(self.across, np.array([across]))
        rows = both.reshape(len(along), -1)
        return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


@dataclass(frozen=True)
class Bed:
    """The space that a person in bed takes up, lying or sitting."""

    low_m: tuple[float, float, float]
    high_m: tuple[float, float, float]

    @classmethod
    def of(cls, table: Mapping[str, Any] | None, cells: Cells) -> "Bed | None":
        """From the site file's `bed`. Without one, a radar with beams is taken to hang as the published one did."""
        if table is None and cells.size == len(cells.bins_m):
            return None
        table = table or {}
        (x, y), distance_m = table.get("centre_m", (0, 0)), table.get("distance_m", 2.3)
        along, across = table.get("length_m", 2.0) / 2, table.get("width_m", 0.9) / 2
        return cls((x - along, y - across, distance_m - 1), (x + along, y + across, distance_m + 0.2))

    @classmethod
    def about(cls, range_m: float) -> "Bed":
        """For a radar with one beam and no `bed`: an arm's length from the chest."""
        return cls((0, 0, range_m - 0.45), (0, 0, range_m + 0.45))

    def distances_m(self, places_m: Floats, cells: Cells) -> Floats:
        """How far outside it each place is; sideways alone, if the radar can tell."""
        beyond = np.maximum(np.maximum(self.low_m - places_m, places_m - self.high_m), 0)
        if cells.sees_sideways:
            return np.asarray(np.hypot(beyond[:, 0], beyond[:, 1]))
        return np.asarray(np.linalg.norm(beyond, axis=1))

    def cells(self, cells: Cells) -> Mask:
        """Those in which a body in bed shows, which a beam's width makes more than lie in it."""
        return self.holds(cells.places_m(), cells, margin_m=0.2 * cells.sees_sideways)

    def above(self, cells: Cells) -> Mask:
        """Those that a body fills and the mattress does not."""
        places_m = cells.places_m()
        return self.holds(places_m, cells) & (places_m[:, 2] < self.high_m[2] - 0.4)

    def holds(self, places_m: Floats, cells: Cells, margin_m: float = 0) -> Mask:
        level = (places_m[:, 2] >= self.low_m[2]) & (places_m[:, 2] <= self.high_m[2])
        return np.asarray(level & (self.distances_m(places_m, cells) <= margin_m))
