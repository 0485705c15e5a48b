"""One method over one recording, with the heart periods that it measured on the way."""

from collections.abc import Iterable
from dataclasses import dataclass

from cellwatch.analysis.offline import Row, analyze
from ingest.files.recording import Block
from processors.camera.methods import METHODS
from processors.camera.variability import Period


@dataclass(frozen=True)
class Run:
    rows: list[Row]
    periods: list[Period]


def run(blocks: Iterable[Block], method: str) -> Run:
    periods: list[Period] = []
    return Run(list(analyze(blocks, lambda setup: METHODS[method](setup, periods.append))), periods)
