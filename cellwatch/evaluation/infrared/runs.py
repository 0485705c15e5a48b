"""Runs infrared methods over samples, by name."""

from collections.abc import Iterable

from cellwatch.analysis.offline import Row, analyze
from cellwatch.evaluation.scores import Trial
from ingest.files.recording import Block
from ingest.infrared import Kind
from processors.infrared.methods import PIR_METHODS, RATE_METHODS, THERMOPILE_METHODS


def rows_of(kind: Kind, method: str, blocks: Iterable[Block]) -> list[Row]:
    return list(analyze(blocks, (PIR_METHODS if kind == "pir" else THERMOPILE_METHODS)[method]))


def watchers(trial: Trial) -> list[str]:
    """The trial's methods that look for convulsions."""
    return [name for name in trial.methods if name not in RATE_METHODS]


def raters(trial: Trial) -> list[str]:
    return [name for name in trial.methods if name == "default" or name in RATE_METHODS]
