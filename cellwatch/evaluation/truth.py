"""A data set's truth.csv."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ingest.files.layout import Layout, name_and_unit
from ingest.files.rows import whole_rows
from ingest.files.text import Text
from schemas.errors import InputError

_COLUMNS = ("file", "start_s", "end_s", "quantity", "value")


@dataclass(frozen=True)
class Span:
    file: Path
    start_s: float
    end_s: float
    quantity: str
    value: str


def read_truth(folder: Path) -> list[Span]:
    path = folder / "truth.csv"
    rows = iter([row for batch in whole_rows(path, Text(path).batches()) for row in batch.with_data()])
    layout, columns = _header(path, rows)
    spans = []
    for number, line in rows:
        cells = layout.split(line)
        try:
            file, start, end, quantity, value = (cells[column] for column in columns)
            start_s, end_s = (layout.number(cell.replace(",", ".")) for cell in (start, end))
        except (IndexError, ValueError):
            start_s = end_s = math.nan
        if not math.isfinite(start_s + end_s):
            raise InputError(f"{path}, line {number}: expected {','.join(_COLUMNS)}, with times in seconds")
        quantity, value = quantity.strip().lower(), value.strip().lower().replace(",", ".")
        spans.append(Span(folder / file, start_s, end_s, quantity, value))
    return spans


def _header(path: Path, rows: Iterator[tuple[int, str]]) -> tuple[Layout, list[int]]:
    """Takes the rows up to it. Returns how the file is written, and where each of the columns is."""
    wanted = [name_and_unit(name)[0] for name in _COLUMNS]
    for _, line in rows:
        for separator in ",;\t":
            layout = Layout(separator)
            names = [name + unit for name, unit in map(name_and_unit, layout.split(line[:1000]))]
            if set(wanted) <= set(names):
                return layout, [names.index(name) for name in wanted]
    raise InputError(f"{path}, line 1: no header that names {','.join(_COLUMNS)}")
