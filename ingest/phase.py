"""A radar module's phase, and the filler that it sends instead once it has lost the chest."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ingest.files.recording import Block

PHASE = ("phase_rad",)
LOST_CHEST = "the module has lost the chest: it sends zeros, or repeats its last value"

_STUCK_S = 1.5  # even printed to two decimals, the phase of a real echo changes several times a second
_NEAR_ZERO_RAD = 0.1

Verdict = Literal["sample", "doubtful", "blind"]


class Filler:
    """Call it on every value of one stream, in order."""

    def __init__(self) -> None:
        self._value, self._since_s, self._sample = float("nan"), 0.0, 0.0

    def judge(self, time_s: float, value: float) -> Verdict:
        if value != self._value:
            self._value, self._since_s = value, time_s
        if time_s - self._since_s >= _STUCK_S:
            return "blind"
        if value == 0 and abs(self._sample) > _NEAR_ZERO_RAD:  # the leap to zero would pass for a movement
            return "doubtful"
        self._sample = value
        return "sample"


def phase_blocks(chunks: Iterable[tuple[NDArray[np.float64], NDArray[np.float64]]]) -> Iterator[Block]:
    """From a recording's times and phases."""
    filler = Filler()
    for times_s, phases in chunks:
        verdicts = list(map(filler.judge, times_s.tolist(), phases.tolist()))
        kept = [row for row, verdict in enumerate(verdicts) if verdict != "doubtful"]
        for verdict, run in itertools.groupby(kept, verdicts.__getitem__):
            rows = list(run)
            yield Block(
                times_s[rows], phases[rows, None], PHASE, blind=LOST_CHEST if verdict == "blind" else None
            )
