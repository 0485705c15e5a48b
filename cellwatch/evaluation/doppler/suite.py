"""Every score of Doppler radar."""

from collections.abc import Iterator
from dataclasses import replace

from cellwatch.evaluation import holds
from cellwatch.evaluation.doppler import arrests, belts, fusion, life, real, simulated
from cellwatch.evaluation.scores import Score, Trial
from ingest.files import doppler
from processors.doppler.methods import METHODS


def scores(trial: Trial) -> Iterator[Score]:
    breathing = replace(trial, methods=[method for method in trial.methods if method != "convulsions"])
    if breathing.methods:  # `convulsions` is `default` in all of these
        yield from holds.scores(breathing, "iq", doppler.read, METHODS)
        yield from belts.scores(breathing)
        yield from real.scores(breathing)
    if breathing.methods and trial.scale:
        yield from arrests.scores(breathing)
        yield from life.scores(breathing)
        yield from simulated.scores(breathing)
        yield from fusion.scores(breathing)
    if "convulsions" in trial.methods and trial.scale:
        yield from simulated.convulsions(trial)
