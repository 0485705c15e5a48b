"""Scores on public recordings: a mannequin, and tags that nobody wears."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from cellwatch.analysis.offline import Row, analyze
from cellwatch.analysis.tag_choice import choose_tags
from cellwatch.evaluation.measures import percent
from cellwatch.evaluation.rfid.measures import Tally, compared, raters, tally_scores
from cellwatch.evaluation.scores import Score, Trial
from cellwatch.evaluation.truth import Span, read_truth
from ingest.files.recording import ReadOptions
from ingest.files.rfid import read_all
from processors.rfid.methods import METHODS

_WRONG_BPM = 5  # the mannequin itself is up to 2 off its setting


def _run(methods: Sequence[str], file: Path) -> dict[str, list[Row]]:
    """As `analyze` does it, choosing the tag by itself."""
    band = choose_tags(file, ReadOptions())[0]
    blocks = [reads.block(band) for reads in read_all(file, ReadOptions())]
    return {name: list(analyze(blocks, METHODS[name], "infant")) for name in methods}


def _paces(truth: Sequence[Span], file: Path) -> list[tuple[float, float, float]]:
    spans = [span for span in truth if span.file == file and span.value != "motion"]
    return [(float(s.value) if s.quantity == "breathing_bpm" else 0, s.start_s, s.end_s) for s in spans]


def _bellyband(trial: Trial, folder: Path) -> Iterator[Score]:
    truth = read_truth(folder)
    files = sorted({span.file for span in truth})
    runs = dict(zip(files, trial.map(partial(_run, compared(trial)), files), strict=True))
    moved = [file for file in files if "move" in file.name]  # the authors' names are the only record of it
    calm = [file for file in files if file not in moved]
    tallies = {
        m: sum((Tally.of(runs[f][m], _paces(truth, f)) for f in calm), Tally()) for m in compared(trial)
    }
    yield from tally_scores("real", f"{folder.name}, {len(calm)} recordings at rest", trial, tallies)
    wrong = {
        method: sum(
            abs(row.breathing_bpm - bpm) > _WRONG_BPM
            for file in moved
            for bpm, start_s, end_s in _paces(truth, file)
            for row in runs[file][method]
            if start_s <= row.t <= end_s and row.breathing_bpm is not None
        )
        for method in raters(trial)
    }
    yield Score(
        "real", f"{folder.name}, {len(moved)} with movement", "seconds with a wrong rate", wrong, at_most=0
    )


def _static_seconds(methods: Sequence[str], truth: Sequence[Span], file: Path) -> dict[str, list[bool]]:
    """For each second of each tag's turn, whether it was given a rate."""
    parts = list(read_all(file, ReadOptions()))
    spans = [span for span in truth if span.file == file]
    rated: dict[str, list[bool]] = {name: [] for name in methods}
    for epc in sorted({str(epc) for reads in parts for epc in reads.epcs}):
        blocks = [reads.block(epc) for reads in parts]
        for name in methods:
            rated[name] += [
                row.breathing_bpm is not None
                for row in analyze(blocks, METHODS[name])
                if row.output
                and "no tag" not in (row.output.state.detail or "")
                and any(span.start_s <= row.t <= span.end_s for span in spans)
            ]
    return rated


def _static(trial: Trial, folder: Path) -> Iterator[Score]:
    truth, methods = read_truth(folder), raters(trial)
    files = trial.map(partial(_static_seconds, methods, truth), sorted({span.file for span in truth}))
    rated = {name: [second for file in files for second in file[name]] for name in methods}
    shares = {name: percent(sum(seconds), len(seconds)) for name, seconds in rated.items()}
    yield Score(
        "real", f"{folder.name}, {len(truth)} unworn tags", "seconds with a rate, %", shares, at_most=1
    )


def scores(trial: Trial) -> Iterator[Score]:
    for name, part in (("rfid-bellyband", _bellyband), ("rfid-static-tags", _static)):
        if folder := trial.data_set(name):
            yield from (score for score in part(trial, folder) if score.values)
