"""Every score of FMCW radar."""

from collections.abc import Iterator

from cellwatch.evaluation import holds
from cellwatch.evaluation.fmcw import real, rooms, ward
from cellwatch.evaluation.scores import Score, Trial
from ingest.files import fmcw
from processors.fmcw.methods import WARD_METHODS


def scores(trial: Trial) -> Iterator[Score]:
    yield from holds.scores(trial, "bins", fmcw.read, WARD_METHODS)
    yield from real.scores(trial)
    if trial.scale:
        yield from ward.scores(trial)
        yield from rooms.scores(trial)
