"""Distance and echoes change the channels' offsets smoothly with the frequency, and a reader hops out of order.

So breathing that keeps step with the hops shows in what a smooth curve leaves of the channels' means. A reader's own
offsets may be rough too. That is measured, and the rougher they are, the less the curve counts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from processors.processor import Floats

_TERMS = 9  # over 25 MHz, enough for echoes that come 60 ns late
_LOCKED_BREATHS = 7  # to a hop cycle, at most
_SPARE_PATHS = 12  # beyond all that is fitted, to measure the roughness by


class Residue(NamedTuple):
    """What the closest curve leaves, for each path that was seen."""

    means: Floats
    cosines: Floats
    variance: float
    """Of `means`, without any rhythm that is in step with the hops."""


@dataclass(frozen=True)
class OffsetCurve:
    frequencies_mhz: Floats
    """Of each path, in hop order. If the reader does not give them all, the curve is flat."""
    anchors_rad: Floats | None = None
    """What was taken off each path's values, if they are phases."""

    def residue(self, means: Floats, cosines: Floats, seen: NDArray[np.bool_]) -> Residue | None:
        """None with too few paths, and for phases of unknown frequency, which cannot be unwrapped."""
        is_flat = not np.ptp(self.frequencies_mhz) > 0
        terms = 1 if is_flat else _TERMS
        if seen.sum() < terms + 2 * _LOCKED_BREATHS + _SPARE_PATHS:
            return None
        places, means = self.frequencies_mhz[seen] - self.frequencies_mhz.mean(), means[seen]
        if self.anchors_rad is not None:
            if is_flat:
                return None
            order = places.argsort()
            means[order] = np.unwrap((means + self.anchors_rad[seen])[order], period=np.pi)
        turns = np.outer(2 * np.pi * np.flatnonzero(seen) / len(seen), np.arange(1, _LOCKED_BREATHS + 1))
        both = np.linalg.qr(np.hstack((np.vander(places, terms), np.cos(turns), np.sin(turns))))[0]
        curves = both[:, :terms]
        variance = float(np.sum(_without(both, means) ** 2)) / (len(means) - both.shape[1])
        return Residue(_without(curves, means), _without(curves, cosines[seen]), variance)


def _without(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)
