"""Every score of FMCW radar."""

from collections.abc import Iterator

from cellwatch.evaluation.fmcw import real, rooms, ward
from cellwatch.evaluation.scores import Score, Trial


def scores(trial: Trial) -> Iterator[Score]:
    yield from real.scores(trial)
    if trial.scale:
        yield from ward.scores(trial)
        yield from rooms.scores(trial)
