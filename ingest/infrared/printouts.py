"""Pictures as the makers' example sketches print them: temperatures in °C, with no checksum and no clock.

The layouts are those of Adafruit's AMG88xx and MLX90640 examples, SparkFun's MLX90640 example, and Omron's
D6T examples (omron-devhub/d6t-2jcieev01-arduino).
"""

import math
import re

from ingest.infrared import FEWEST_PIXELS, PIXELS

NUMBER = re.compile(r"[-+]?[0-9]{1,8}(?:\.[0-9]{1,17})?")
_NO_READING = re.compile(r"-?(nan|inf|ovf)", re.IGNORECASE)  # how Arduino prints a broken pixel
_OMRON_START = re.compile(r'PTAT: *-?[0-9.]+ *(\[degC\])?[,;"\s]*(Temperature:)?')
_HEADING = re.compile(r"[-=*_ ]+|Ambient temp.*|[0-9.]+", re.IGNORECASE)  # the last is a frame counter
_PLAUSIBLE_C = (-60.0, 200.0)  # wider than any array reads; a lost decimal point lands outside
_MOST_UNREAD = 1 / 8  # of a picture; with more, it is in another unit or garbled
_WIDTHS = {16: 4, 64: 8, 192: 16, 256: 16, 768: 32, 1024: 32}  # by the pixels of the arrays on sale
_MOST_ROWS = 32
_LARGER_AFTER = 3  # pictures in a row prove that the first was a piece of one; a smaller one always is

Picture = list[float] | None
"""None for one that was sent but cannot be read."""


class Printouts:
    """A picture is one line, or the rows between brackets, or the rows from one heading to the next."""

    def __init__(self) -> None:
        self.bad_lines = 0
        self._rows: list[list[float]] = []
        self._bracketed = self._headed = False
        self._size = self._width = self._other_size = self._others = 0

    def push(self, line: str) -> list[Picture]:
        line, omron = _OMRON_START.subn("", line)
        line = line.replace("[degC]", "").strip()
        values = _temperatures(line.strip("[] \t"))
        pictures = []
        if omron or line.startswith("[") or not line or _HEADING.fullmatch(line):
            if self._bracketed and not omron and not line.startswith("["):
                return []
            pictures = self._close()
            self._bracketed, self._headed = line.startswith("["), True
            if not values or len(values) == 1:
                return pictures
        if values is None and not self._bracketed:
            pictures += self._close()
            self.bad_lines += 1
            self._headed = True
            return [*pictures, None] if len(line) > 2 * (self._size or PIXELS) else pictures
        if values:  # within brackets, an unreadable row leaves the count wrong
            self._rows.append(values)
        whole = omron and len(values or ()) in _WIDTHS
        return pictures + (self._close() if whole or line.endswith("]") or self._is_full() else [])

    def _is_full(self) -> bool:
        count, width = sum(map(len, self._rows)), len(self._rows[-1]) if self._rows else 0
        if self._bracketed:
            return count > max(_WIDTHS)
        if width > _MOST_ROWS or len(self._rows) > _MOST_ROWS or width == self._size:
            return True
        if (count, width) == (self._size, self._width):
            return True
        return width == FEWEST_PIXELS < len(self._rows)  # no array that is 16 wide is any higher

    def _close(self) -> list[Picture]:
        rows, self._rows = self._rows, []
        bracketed, headed, self._bracketed, self._headed = self._bracketed, self._headed, False, False
        values = [value for row in rows for value in row]
        is_grid = headed and {len(row) for row in rows} == {_WIDTHS.get(len(values))}
        if rows and (bracketed or is_grid):
            return self._checked(values)
        if len(values) < (self._size or PIXELS) / 2 and len(values) not in _WIDTHS:
            self.bad_lines += len(rows)
            return []
        if sum(len(row) in _WIDTHS for row in rows) < len(rows) / 2:  # the rows of one spoiled picture
            return self._checked([])
        return [picture for row in rows for picture in self._checked(row)]

    def _checked(self, values: list[float]) -> list[Picture]:
        if values and values == [values[0] + pixel for pixel in range(len(values))]:  # column numbers
            return []
        values = [value if _PLAUSIBLE_C[0] <= value <= _PLAUSIBLE_C[1] else math.nan for value in values]
        size = len(values)
        if size in _WIDTHS and sum(map(math.isnan, values)) <= _MOST_UNREAD * size:
            self._other_size, self._others = size, self._others + 1 if size == self._other_size else 1
            if self._size in (0, size) or (size > self._size and self._others >= _LARGER_AFTER):
                self._size, self._width = size, _WIDTHS[size]
                return [values]
        self.bad_lines += 1
        return [None]


def _temperatures(line: str) -> list[float] | None:
    """As a board prints them, or as a spreadsheet saves them again."""
    line = line.replace('"', " ").replace("\u2212", "-")
    if ";" in line or ("\t" in line and ", " not in line):
        line = line.replace(",", ".").replace(";", " ")
    cells = line.replace(",", " ").split()
    if not all(NUMBER.fullmatch(cell) or _NO_READING.fullmatch(cell) for cell in cells):
        return None
    return [float(cell) if cell[-1].isdigit() else math.nan for cell in cells]
