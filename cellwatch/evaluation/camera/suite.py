"""Every score of the camera."""

from collections.abc import Iterator

from cellwatch.evaluation.camera import real, simulated
from cellwatch.evaluation.scores import Score, Trial


def scores(trial: Trial) -> Iterator[Score]:
    yield from real.scores(trial)
    yield from simulated.scores(trial)
