"""A tocodynamometer's recording, and when a recording began."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.files.time_column import holds_dates

_RATES_HZ = (0.5, 100.0)
_UNIX_S = (1e9, 4e9)


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    """Uterine activity alone."""
    table = Table(path, options)
    chosen = table.chosen()
    column = chosen[0] if len(chosen) == 1 else table.find("toco", "uc", "ua", "pressure")
    if column is None:
        raise table.error(f"no column called toco, uc, ua or pressure among {table.listing()}")
    for times_s, samples in table.blocks([column], _RATES_HZ):
        yield Block(times_s, samples, ("toco",))


def unix_start_s(path: Path) -> float | None:
    """The first row's time, if the file counts seconds since 1970."""
    table = Table(path, ReadOptions())
    rows = next(table.rows(), None)
    if rows is None or table.time_column is None or holds_dates(table, rows, table.time_column):
        return None
    first_s = float(table.values(rows[:1], [table.time_column])[0, 0])
    return first_s if _UNIX_S[0] < first_s < _UNIX_S[1] else None


def lines(block: Block) -> str:
    """Rows that `read` reads, under a header of time_s and the block's channels."""
    return "".join(
        ",".join([f"{time_s:.3f}", *("" if math.isnan(value) else f"{value:g}" for value in values)]) + "\n"
        for time_s, *values in np.column_stack((block.times_s, block.samples)).tolist()
    )
