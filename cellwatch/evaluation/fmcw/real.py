"""Scores on the real range-bin recording."""

from collections.abc import Iterator

from cellwatch.analysis import offline
from cellwatch.evaluation.measures import rate_error
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import read_truth
from ingest.files import fmcw
from ingest.files.recording import ReadOptions
from processors.fmcw.methods import WARD_METHODS

_NAME, _FROM_S = "pulsed-60ghz-bins", 25


def scores(trial: Trial) -> Iterator[Score]:
    folder = trial.data_set(_NAME)
    if folder is None:
        return
    spans = [span for span in read_truth(folder) if span.quantity == "breathing_bpm"]
    worst, mean, coverage = {}, {}, {}
    for method in (name for name in trial.methods if name in WARD_METHODS):
        pairs = []
        for file in sorted({span.file for span in spans}):
            own = [span for span in spans if span.file == file]
            for row in offline.analyze(fmcw.read(file, ReadOptions()), WARD_METHODS[method]):
                # A reference describes the time before its end, so the one that ends nearest applies.
                nearest = min((abs(span.end_s - row.t), float(span.value)) for span in own)
                if row.t >= _FROM_S:
                    pairs.append((row.breathing_bpm, nearest[1]))
        error = rate_error(pairs)
        worst[method] = max((abs(given - true) for given, true in pairs if given is not None), default=None)
        mean[method], coverage[method] = error.mean, error.coverage_percent
    source = f"{_NAME}, from {_FROM_S} s on, against {len(spans)} model-labelled rates"
    yield Score("real", source, "largest breathing error, /min", worst, at_most=1)
    yield Score("real", source, "mean breathing error, /min", mean)
    yield Score("real", source, "seconds with a rate, %", coverage)
