"""How cells travel in a frame: I and Q of each, named after its range and beam."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

LIGHT_M_S = 299_792_458.0
FARTHEST_M = 10_000
MOST_VALUES = 1_000_000  # in a raw frame: bounds what a wrong header can make us hold
Complexes = NDArray[np.complexfloating[Any, Any]]
Beam = tuple[float, float]
"""Degrees from straight ahead: along the bed, and across it."""


class BadData(ValueError):
    """A radar sent or stored something that it should not. The message says what."""


def names(ranges_m: Iterable[float], beams: Sequence[Beam] = ()) -> list[str]:
    """Beam by beam, as `i_2.320m_x-12_y16`; `i_2.320m` for a radar with one beam."""
    distances = [f"{range_m:.3f}m" for range_m in ranges_m]
    directions = [f"_x{along:g}_y{across:g}" for along, across in beams] or [""]
    return [f"{part}_{distance}{beam}" for beam in directions for distance in distances for part in "iq"]


def as_samples(cells: Complexes) -> NDArray[np.float32]:
    """A row for each sweep, in the order of `names`."""
    return np.ascontiguousarray(cells, np.complex64).reshape(len(cells), -1).view(np.float32)
