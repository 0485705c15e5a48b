"""A table of numbers with a time base, streamed. Sensors' readers only say which columns they want."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.files.layout import find_layout, is_blank, name_and_unit
from ingest.files.recording import ReadOptions
from ingest.files.text import read_lines
from ingest.files.timebase import UNITS_S, Dates, infer_unit, time_unit_of
from schemas.errors import InputError

_SNIFFED_LINES = 300
_CHUNK_VALUES = 60_000
_LONGEST_GAP_S = 86_400
_LARGEST = 1e30  # frames hold float32

Rows = list[tuple[int, str]]
"""Lines of data, each with its number in the file."""


class Table:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self.path, self._options = path, options
        self._lines = read_lines(path)
        self._start = list(itertools.islice(self._lines, _SNIFFED_LINES))
        layout = find_layout(self._start)
        if layout is None:
            cause = "has no rows of numbers" if any(map(str.strip, self._start)) else "is empty"
            raise InputError(f"{path}, line {min(len(self._start), 2) or 1}: the file {cause}")
        self.layout = layout
        self.named = layout.header is not None or bool(options.columns)
        self.names = list(
            layout.header or options.columns or (f"column {n + 1}" for n in range(layout.width))
        )
        if len(self.names) != layout.width:
            raise self.error(f"{layout.width} columns and no header, but --columns names {len(self.names)}")
        self.time_column = next(
            (n for n, name in enumerate(self.names) if time_unit_of(name) is not None), None
        )
        if self.find("date") == self.time_column and self.find("time") is not None:
            self.time_column = self.find("time")

    def error(self, cause: str, line: int | None = None) -> InputError:
        """Without a line, the error is about the columns."""
        return InputError(f"{self.path}, line {line or max(self.layout.first_row, 1)}: {cause}")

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
        lines = itertools.islice(
            enumerate(itertools.chain(self._start, self._lines), 1), self.layout.first_row, None
        )
        rows = (row for row in lines if not is_blank(row[1]))
        chunk = list(itertools.islice(rows, max(_CHUNK_VALUES // len(self.names), 10)))
        while chunk:
            following = list(itertools.islice(rows, len(chunk)))
            if (
                not following
                and len(chunk) > 1
                and len(self.layout.split(chunk[-1][1])) < len(self.layout.split(chunk[-2][1]))
            ):
                self._options.note(
                    f"{self.path}, line {chunk.pop()[0]}: the last line is cut short, and left out"
                )
            yield chunk
            chunk = following

    def blocks(
        self, columns: Sequence[int], rates_hz: tuple[float, float]
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64]]]:
        """Seconds since the first row, and the values, NaN where one is missing. `rates_hz` is what is plausible."""
        clock = self.clock(rates_hz)
        for rows in self.rows():
            yield clock(rows), self.values(rows, columns)

    def values(self, rows: Rows, columns: Sequence[int]) -> NDArray[np.float64]:
        layout = self.layout
        try:
            if layout.decimal_comma and any("." in line for _, line in rows):
                raise ValueError
            lines = [line.replace(",", ".") if layout.decimal_comma else line for _, line in rows]
            if any(line.count(layout.separator) != len(self.names) - 1 for line in lines):
                raise ValueError
            values = np.loadtxt(lines, delimiter=layout.separator, usecols=columns, ndmin=2, comments=None)
        except ValueError:  # the slow way takes more forms, and names the place of a real error
            values = np.array([self.cells(row, columns, layout.number, "a number") for row in rows])
        if len(wild := np.argwhere(np.abs(values) > _LARGEST)):
            row, column = wild[0]
            raise self.error(
                f"{self.names[columns[column]]} is {values[row, column]}, beyond any sensor", rows[row][0]
            )
        return values

    def clock(self, rates_hz: tuple[float, float]) -> Callable[[Rows], NDArray[np.float64]]:
        """A function that gives each chunk's times, when called on all chunks in order."""
        rate_hz = self._options.rate_hz
        if rate_hz is not None:
            if not rates_hz[0] <= rate_hz <= rates_hz[1]:
                raise InputError(
                    f"{self.path}: --rate must be {rates_hz[0]:g} to {rates_hz[1]:g} Hz for this sensor"
                )
            count = itertools.count()
            return lambda rows: np.fromiter(count, np.float64, len(rows)) / rate_hz
        if self.time_column is None:
            names = "" if self.named else ", or name the columns with --columns"
            raise self.error(f"no time column such as time_s. Give the sample rate with --rate HZ{names}")
        return _TimeColumn(self, self.time_column, self._options, rates_hz)

    def _required(self, name: str) -> int:
        column = self.names.index(name) if self.names.count(name) == 1 else self.find(name)
        if column is None:
            raise self.error(f"no column {name!r}; the file has {self.listing()}")
        return column

    def listing(self) -> str:
        return ", ".join(self.names[:12]) + (
            f" and {len(self.names) - 12} more" if len(self.names) > 12 else ""
        )

    def cells(
        self, row: tuple[int, str], columns: Sequence[int], read: Callable[[str], float], what: str
    ) -> list[float]:
        number, line = row
        cells, values = self.layout.split(line), []
        if len(cells) <= max(columns) or any(cells[len(self.names) :]):
            raise self.error(f"{len(cells)} values where {len(self.names)} are expected", number)
        for column in columns:
            try:
                values.append(read(cells[column]))
            except ValueError:
                raise self.error(
                    f"{self.names[column]} is {cells[column][:40]!r}, not {what}", number
                ) from None
        return values


class _TimeColumn:
    def __init__(
        self, table: Table, column: int, options: ReadOptions, rates_hz: tuple[float, float]
    ) -> None:
        self._table, self._column, self._options, self._rates_hz = table, column, options, rates_hz
        self._dates: Dates | None = None
        self._origin = self._unit_s = math.nan
        self._before_s = 0.0

    def __call__(self, rows: Rows) -> NDArray[np.float64]:
        table, first = self._table, math.isnan(self._origin)
        if first and ":" in "".join(table.layout.split(rows[0][1])[self._column :][:1]):
            self._dates = Dates()
        if self._dates:
            stamps = np.array(
                [table.cells(row, [self._column], self._dates.seconds, "a time")[0] for row in rows]
            )
        else:
            stamps = table.values(rows, [self._column])[:, 0]
        self._refuse(np.isnan(stamps), rows, "the time is missing")
        if first:
            self._origin, self._unit_s = stamps[0], 1.0 if self._dates else self._unit(stamps)
        times_s: NDArray[np.float64] = (stamps - self._origin) * self._unit_s
        steps_s = np.diff(times_s, prepend=self._before_s)
        self._refuse(
            steps_s < 0, rows, "the time goes backwards. Sort the rows, or ignore the times with --rate HZ"
        )
        self._refuse(
            steps_s > _LONGEST_GAP_S, rows, "the time jumps by more than a day. Split the file there"
        )
        if first and len(rows) > 20:
            self._check_rate(steps_s[1:])
        self._before_s = times_s[-1]
        return times_s

    def _refuse(self, wrong: NDArray[np.bool_], rows: Rows, cause: str) -> None:
        if wrong.any():
            raise self._table.error(cause, rows[int(wrong.argmax())][0])

    def _unit(self, stamps: NDArray[np.float64]) -> float:
        name = self._table.names[self._column]
        unit = self._options.time_unit or time_unit_of(name)
        if not unit:
            unit = infer_unit(stamps[:1000].tolist(), self._rates_hz)
            if unit not in ("s", None):
                self._options.note(
                    f"{self._table.path}: {name} states no unit and is read as {unit}; see --time-unit"
                )
        if unit not in UNITS_S:
            raise self._table.error(
                f"cannot tell the unit of {name}. Give --time-unit {'|'.join(UNITS_S)}, or --rate HZ"
            )
        return UNITS_S[unit]

    def _check_rate(self, steps_s: NDArray[np.float64]) -> None:
        lowest_hz, highest_hz = self._rates_hz
        moving_s = steps_s[steps_s > 0]
        if not len(moving_s) or np.median(moving_s) > 1 / lowest_hz or steps_s.mean() < 1 / highest_hz:
            step = f"{np.median(moving_s):g} s" if len(moving_s) else "nothing"
            raise self._table.error(
                f"the time moves in steps of {step}, but this sensor needs {lowest_hz:g} to {highest_hz:g} samples"
                " a second. If the times are coarse or in another unit, give --rate HZ or --time-unit"
            )
