"""Cell-averaging CFAR: a threshold that follows the noise around each cell."""

import numpy as np
import scipy

from processors.processor import Floats


def cfar_threshold(
    power: Floats, guard: tuple[int, ...], reference: tuple[int, ...], false_alarms: float
) -> Floats:
    """`guard` and `reference` count cells on each side, for each axis. At an edge, fewer cells are averaged."""

    def ring(values: Floats) -> Floats:
        inner = [2 * cells + 1 for cells in guard]
        outer = [size + 2 * cells for size, cells in zip(inner, reference, strict=True)]
        wide, narrow = (
            scipy.ndimage.uniform_filter(values, s, mode="constant") * np.prod(s) for s in (outer, inner)
        )
        return np.asarray(np.maximum(wide - narrow, 0))

    counts = np.rint(ring(np.ones(power.shape)))
    return np.where(counts > 0, (false_alarms ** (-1 / np.maximum(counts, 1)) - 1) * ring(power), np.inf)
