"""What truly happened in each second of a simulated scene."""

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.fmcw.actors import RATE_HZ
from cellwatch.simulator.fmcw.scenes import Scene


class Truth:
    """Element n is the second that ends at n + 1. While getting in or out, a person is neither `in_bed` nor `out`."""

    def __init__(self, scene: Scene) -> None:
        patient, size = scene.patient, scene.ward.frames
        starts = np.ceil(np.arange(int(size / RATE_HZ)) * RATE_HZ).astype(int)

        def ever(by_frame: NDArray[np.bool_]) -> NDArray[np.bool_]:
            return np.logical_or.reduceat(by_frame[:size], starts)

        self.in_bed, self.out = ~ever(patient.in_bed < 0.999), ~ever(patient.in_bed > 0.001)
        self.moving = ever(patient.body.moving)
        self.visited = ever(scene.visitor.body.present) if scene.visitor else np.zeros(len(starts), bool)
