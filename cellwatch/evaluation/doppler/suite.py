"""Every score of Doppler radar."""

from collections.abc import Iterator
from dataclasses import replace

from cellwatch.evaluation.doppler import fusion, real, simulated
from cellwatch.evaluation.scores import Score, Trial


def scores(trial: Trial) -> Iterator[Score]:
    breathing = replace(trial, methods=[method for method in trial.methods if method != "convulsions"])
    if breathing.methods:  # `convulsions` is `default` in all of these
        yield from real.scores(breathing)
        yield from simulated.scores(breathing)
        yield from fusion.scores(breathing)
    if "convulsions" in trial.methods and trial.scale:
        yield from simulated.convulsions(trial)
