"""Where, against the bed, something moves in one second."""

from dataclasses import dataclass

import numpy as np

from processors.fmcw.cells import Bed, Cells
from processors.processor import Floats


@dataclass(frozen=True)
class WhereaboutsSettings:
    ghost: float = 0.3  # a movement's ghosts have less of its power than this
    clear_m: float = 0.15  # an arm hangs this far over the edge
    near_m: float = 0.65  # the next bed is farther
    beside_m: tuple[float, float] = (0.3, 0.8)  # where people walk
    beside: float = 0.04  # of the strongest movement: a walker at the edge of the view, while a sleeper turns
    edge_m: float = 0.3  # of the ranges that the radar sees


SETTINGS = WhereaboutsSettings()


@dataclass(frozen=True)
class Whereabouts:
    in_bed: bool = False
    outside: bool = False
    """The movement outside is too strong to be a ghost of any in bed."""
    near: bool = False
    close: bool = False
    """All of it is near, as when someone has just stood up; a walker trails off into the distance."""
    beside: bool = False
    """Something moves at the bed's side, however faintly. It may be a second person."""
    at_edge: bool = False
    """A radar with one beam is about to lose sight of it."""
    strongest: float = 0
    noise: float = 0

    @classmethod
    def of(cls, moving: Floats, floor: Floats, cells: Cells, bed: Bed | None) -> "Whereabouts":
        """`moving` and `floor` are those of `Movement`."""
        top = int(moving.argmax())
        strongest = float(moving[top])
        if not strongest or bed is None:
            return cls(in_bed=strongest > 0)
        places_m = cells.places_m(moving)
        distances_m = bed.distances_m(places_m, cells)
        inside = moving[bed.holds(places_m, cells)].max(initial=0)
        beyond = np.where(distances_m > SETTINGS.clear_m, moving, 0)
        outside = bool(beyond.max() * SETTINGS.ghost > inside and beyond.max() > strongest / 2)
        aside_m = np.maximum(bed.low_m[1] - places_m[:, 1], places_m[:, 1] - bed.high_m[1])
        reach_m = distances_m[beyond >= beyond.max() / 5]
        near = outside and bool(reach_m.min() < SETTINGS.near_m)
        rim_m = min(cells.bins_m[-1] - cells.ranges_m[top], cells.ranges_m[top] - cells.bins_m[0])
        return cls(
            in_bed=bool(inside > SETTINGS.ghost * strongest),
            outside=outside,
            near=near,
            close=near and bool(reach_m.max() < SETTINGS.near_m or not cells.sees_sideways),
            beside=bool(
                moving[(aside_m > SETTINGS.beside_m[0]) & (aside_m < SETTINGS.beside_m[1])].max(initial=0)
                > SETTINGS.beside * strongest
            ),
            at_edge=not cells.sees_sideways and bool(rim_m < SETTINGS.edge_m),
            strongest=strongest,
            noise=float(np.median(floor)),
        )
