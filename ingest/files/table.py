"""A table of numbers with a time base, streamed. Sensors' readers only say which columns they want."""

import itertools
import zipfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.files.cells import Cells
from ingest.files.layout import Layout, find_layout, is_data, is_grouped, name_and_unit
from ingest.files.recording import ReadOptions
from ingest.files.rows import Rows, whole_rows
from ingest.files.text import START_LINES, Text
from ingest.files.time_column import ROWS_FOR_A_RATE, TimeColumn, holds_dates
from ingest.files.timebase import time_unit_of
from schemas.errors import InputError

_MOST_COLUMNS = 20_000  # the widest FMCW frame has 6,000
_MOST_LISTED = 12
_UNUSUAL_MARKS = (";.", "\t,", " ,", "|,")  # a separator, and the decimal mark that seldom goes with it


class Table(Cells):
    def __init__(self, path: Path, options: ReadOptions, text: Text | None = None) -> None:
        """`text` is the file, if the caller has opened it already."""
        self._options, text = options, text or Text(path)
        if "\0" in "".join(text.start[:1]):
            raise InputError(f"{path}, line 1: binary data, not a text file or an .xlsx workbook")
        batches = whole_rows(path, text.batches())
        first = next(batches, Rows())
        while len(first) < len(text.start) and (more := next(batches, None)) is not None:
            first += more
        layout = _find_layout(path, first[: len(text.start)])
        names = layout.header or options.columns or [f"column {n + 1}" for n in range(layout.width)]
        super().__init__(path, layout, names, first.numbers[layout.header_row])
        self._rows = itertools.chain([first[layout.first_row :]], batches)
        self.named = layout.header is not None or bool(options.columns)
        for row in layout.odd_rows:
            options.note(f"{path}, line {first.numbers[row]}: unlike the rows below it, and left out")
        self._first_rows = first[layout.first_row : len(text.start)].with_data()
        if len(self.names) != layout.width:
            raise self.error(f"{layout.width} columns and no header, but --columns names {len(self.names)}")
        self.time_column = next(
            (n for n, name in enumerate(self.names) if time_unit_of(name) is not None), None
        )
        if self.find("date") == self.time_column and self.find("time") is not None:
            self.time_column = self.find("time")

    def find(self, *spellings: str) -> int | None:
        """The column with one of these names, whatever its case, spacing or bracketed unit."""
        wanted = {name_and_unit(spelling)[0] for spelling in spellings}
        found = [n for n, name in enumerate(self.names) if name_and_unit(name)[0] in wanted]
        if len(found) > 1:
            raise self.error(f"{len(found)} columns are called {spellings[0]!r}; rename all but one")
        return found[0] if found else None

    def chosen(self) -> list[int]:
        """The columns that --columns picks, else all of them; never the time."""
        columns = list(range(len(self.names)))
        if self._options.columns and self.layout.header:
            columns = [self._required(name) for name in self._options.columns]
        return [n for n in columns if n != self.time_column and self.names[n]]

    def rows(self) -> Iterator[Rows]:
        """The data in chunks, for readers that need cells as text. A table can be read once."""
        chunks = self._chunks()
        chunk = next(chunks, Rows())
        for following in chunks:
            if len(following) < ROWS_FOR_A_RATE:  # the file's end, whose last line needs one before it
                chunk += following
            else:
                yield chunk
                chunk = following
        if len(chunk) > 1 and len(self.layout.split(chunk.lines[-1])) < len(
            self.layout.split(chunk.lines[-2])
        ):
            self._options.note(
                f"{self.path}, line {chunk.numbers[-1]}: the last line is cut short, and left out"
            )
            chunk = chunk[:-1]
        if chunk:
            yield chunk

    def only_rises(self, column: int) -> bool:
        """Whether the column's first values could be times or row numbers."""
        if holds_dates(self, self._first_rows, column):
            return True
        steps = np.diff(self.values(self._first_rows[:-1] or self._first_rows, [column])[:, 0])
        return bool((steps >= 0).all() and steps.any())

    def check_marks(self, columns: Sequence[int]) -> None:
        """Says so, or refuses, if a mark in these columns may separate thousands and not decimals."""
        mark = self.layout.doubtful_mark
        rows = [self.layout.split(line) for _, line in self._first_rows] if mark else []
        for column in columns if mark else ():
            cells = [cell for row in rows for cell in row[column : column + 1]]
            if marked := next((cell for cell in cells if mark in cell and is_grouped(cell)), None):
                doubt = f"{self.names[column]} holds numbers such as {marked}"
                if any(len(digits := cell.lstrip("+-")) == 3 and digits.isdigit() for cell in cells):
                    raise self.error(f"{doubt} among hundreds. Save the file without thousands separators")
                if self.layout.separator + mark in _UNUSUAL_MARKS:
                    self._options.note(f"{self.path}: {doubt}, which are read as decimals, not thousands")
                    return

    def blocks(
        self, columns: Sequence[int], rates_hz: tuple[float, float]
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """Seconds since the first row, and the values, NaN where one is missing. `rates_hz` is what is plausible."""
        clock = self.clock(rates_hz)
        self.check_marks(columns)
        for rows in self.rows():
            if isinstance(clock, TimeColumn) and not holds_dates(self, self._first_rows, clock.column):
                values = self.values(rows, [clock.column, *columns])  # one pass over the text for both
                yield clock.of_stamps(values[:, 0], rows), values[:, 1:]
            else:
                yield clock(rows), self.values(rows, columns)

    def clock(self, rates_hz: tuple[float, float]) -> Callable[[Rows], NDArray[np.float64]]:
        """A function that gives each chunk's times, when called on all chunks in order."""
        rate_hz = self._options.rate_hz
        if rate_hz is not None:
            self._options.check_rate(self.path, rates_hz)
            count = itertools.count()
            return lambda rows: np.fromiter(count, np.float64, len(rows)) / rate_hz
        if self.time_column is None:
            names = "" if self.named else ", or name the columns with --columns"
            raise self.error(f"no time column such as time_s. Give the sample rate with --rate HZ{names}")
        self.check_marks([self.time_column])
        return TimeColumn(self, self.time_column, self._options, rates_hz)

    def _required(self, name: str) -> int:
        column = self.names.index(name) if self.names.count(name) == 1 else self.find(name)
        if column is None:
            raise self.error(f"no column {name!r}; the file has {self.listing()}")
        return column

    def listing(self) -> str:
        return ", ".join(self.names[:_MOST_LISTED]) + (
            f" and {len(self.names) - _MOST_LISTED} more" if len(self.names) > _MOST_LISTED else ""
        )

    def _chunks(self) -> Iterator[Rows]:
        chunk = Rows()
        for rows in self._rows:
            self._refuse_swallowed_rows(rows)
            chunk += rows.with_data()
            if len(chunk) >= ROWS_FOR_A_RATE:
                yield chunk
                chunk = Rows()
        if chunk:
            yield chunk

    def _refuse_swallowed_rows(self, rows: Rows) -> None:
        """Two stray quotes, such as ditto marks, make one cell of all that lies between them."""
        separator = self.layout.separator
        for number, line in rows if "\n" in "".join(rows.lines) else ():
            cells = self.layout.split(line) if "\n" in line else ()
            inner = (cell.replace("\n", separator).split(separator) for cell in cells)
            if any(len(parts) >= max(len(self.names), 2) and is_data(parts) for parts in inner):
                raise self.error('a quote (") opens a cell that takes in the next row. Remove it', number)


def _find_layout(path: Path, start: Rows) -> Layout:
    for number, line in start:
        if max(len(line.split()), *map(line.count, ",;\t|")) > _MOST_COLUMNS:
            raise InputError(f"{path}, line {number}: more than {_MOST_COLUMNS:,} columns")
    layout = find_layout(start.lines)
    if layout is None:
        cause = "has no rows of numbers" if any(line.strip() for _, line in start) else "is empty"
        within = f" in its first {START_LINES} lines" if len(start) == START_LINES else ""
        if path.is_file() and zipfile.is_zipfile(path):
            within += ". Only a workbook's first sheet is read: move the data's sheet to the front"
        raise InputError(f"{path}, line {min(len(start), 2) or 1}: the file {cause}{within}")
    return layout
