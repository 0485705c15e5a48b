"""Every score of the PIR and the thermopile."""

from collections.abc import Iterator

from cellwatch.evaluation.infrared import real, simulated, wrist
from cellwatch.evaluation.scores import Score, Trial


def pir_scores(trial: Trial) -> Iterator[Score]:
    yield from real.pir_scores(trial)
    yield from wrist.scores("pir", trial)
    yield from simulated.scores("pir", trial)


def thermopile_scores(trial: Trial) -> Iterator[Score]:
    yield from real.thermopile_scores(trial)
    yield from wrist.scores("thermopile", trial)
    yield from simulated.scores("thermopile", trial)
