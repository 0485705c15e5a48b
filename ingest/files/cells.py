"""Reads the cells of a table's rows, and names the place of one that is wrong."""

from collections.abc import Callable, Sequence
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.files.layout import Layout, is_grouped
from ingest.files.rows import Rows
from schemas.errors import InputError

_LARGEST = 1e30  # frames hold float32


class Cells:
    def __init__(self, path: Path, layout: Layout, names: Sequence[str], header_line: int) -> None:
        self.path, self.layout, self.names = path, layout, list(names)
        self._header_line = header_line

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Without a line, the error is about the columns."""
        return InputError(f"{self.path}, line {line or self._header_line}: {cause}")

    def text(self, line: str, column: int) -> str:
        """Empty if the row is too short."""
        return "".join(self.layout.split(line)[column : column + 1])

    def values(self, rows: Rows, columns: Sequence[int]) -> NDArray[np.float64]:
        """NaN where one is missing."""
        try:
            values = self._plain_values(rows.lines, columns)
        except ValueError:  # the slow way takes more forms, and names the place of a real error
            values = np.array([self.read(row, columns, self.layout.number, "a number") for row in rows])
        if len(wild := np.argwhere(np.abs(values) > _LARGEST)):
            row, column = wild[0]
            raise self.error(
                f"{self.names[columns[column]]} is {values[row, column]}, beyond any sensor",
                rows.numbers[row],
            )
        return values

    def read(
        self, row: tuple[int, str], columns: Sequence[int], parse: Callable[[str], float], what: str
    ) -> list[float]:
        """`parse` raises ValueError for a cell that is not `what`."""
        number, line = row
        cells, values = self.layout.split(line), []
        if len(cells) <= max(columns) or any(cells[len(self.names) :]):
            raise self.error(f"{len(cells)} values where {len(self.names)} are expected", number)
        for column in columns:
            try:
                values.append(parse(cells[column]))
            except ValueError:
                hint = ". Save the file without thousands separators" if is_grouped(cells[column]) else ""
                raise self.error(
                    f"{self.names[column]} is {cells[column][:40]!r}, not {what}{hint}", number
                ) from None
        return values

    def _plain_values(self, lines: list[str], columns: Sequence[int]) -> NDArray[np.float64]:
        """Raises ValueError unless every line has the header's width, and bare numbers in these columns."""
        separator, text = self.layout.separator, "".join(lines)
        if '"' in text or (self.layout.decimal_comma and "." in text):
            raise ValueError
        if self.layout.decimal_comma:
            lines = [line.replace(",", ".") for line in lines]
        if set(map(str.count, lines, repeat(separator))) != {len(self.names) - 1}:
            raise ValueError
        return np.loadtxt(lines, delimiter=separator, usecols=columns, ndmin=2, comments=None)
