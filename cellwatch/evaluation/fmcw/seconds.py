"""A simulated scene second by second: its samples, and what truly happened."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from cellwatch.simulator.fmcw.actors import RATE_HZ
from cellwatch.simulator.fmcw.scenes import Scene
from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.processor import Second
from processors.seconds import Seconds


def seconds_of(blocks: Iterable[Block]) -> Iterator[Second]:
    seconds = Seconds()
    for frame in to_frames(blocks, Framer("recording", "file", "fmcw"), 0, frame_s=30):
        yield from seconds.push(frame)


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
