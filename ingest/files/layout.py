"""Works out from its first lines how a table is written: separator, decimal mark and header."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ingest.files.rows import SPREADSHEET_ERROR, is_blank

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_DATUM = re.compile(
    r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?|\d{1,4}[-/.:]\d[-+/.:,T \d]*\d( ?[AP]M|Z| UTC)?"
)
_DECIMAL_POINT = re.compile(r"[-+\u2212]?\d*\.\d+([eE][-+]?\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d*,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,]\d{3})+")
_ANY_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,'\s]\d{3})+([.,]\d+)?")
_LETTER = re.compile(r"[^\W\d]")
_TIME_UNIT = re.compile(r"[mun\u03bc]?s|(milli|micro|nano)?sec(ond)?s?")
_UNIT_WORD = re.compile(
    rf"{_TIME_UNIT.pattern}|min|h|[m\u03bc]?v|volts?|[km]?hz|dbm?|rad|deg|\xb0[cf]?|k|[cm]?m|counts?|a\.?u\.?|%|-"
)
_LONGEST_NAME = 100  # characters; a longer one is no name that a reader looks for
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")


def is_grouped(cell: str) -> bool:
    """Whether the number may have thousands separators, as 1,837 or 2.968,2."""
    return bool(_ANY_GROUPED.fullmatch(cell))


def name_and_unit(header: str) -> tuple[str, str]:
    """ "Time [ms]" as ("time", "ms"), and " Low-Gain " as ("lowgain", "")."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("\u03bc", "u").strip()
    name, unit = match.groups() if (match := _UNIT.fullmatch(text)) else (text, "")
    return re.sub(r"[\W_]+", "", name), unit


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal_comma: bool = False
    doubtful_mark: str = ""
    """The decimal mark, if no number proves that it is one."""
    width: int = 0
    header: Sequence[str] | None = None
    header_row: int = 0
    first_row: int = 0
    """How many rows come before the data."""
    odd_rows: Sequence[int] = ()
    """Those that are left out above the data, though they may be a damaged part of it."""

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            cells = line.split()
        elif '"' in line:
            try:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except (
                csv.Error
            ):  # a huge cell, or a line break that is inside quotes only under another separator
                cells = [line]
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def number(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError for anything else that is not a number."""
        if cell.casefold() in _MISSING:
            return math.nan
        # Python would read 1_0 as 10, and beside decimal commas 1.837 is a thousand and more.
        if "_" in cell or (self.decimal_comma and "." in cell and _GROUPED.fullmatch(cell)):
            raise ValueError(cell)
        return float((cell.replace(",", ".") if self.decimal_comma else cell).replace("\u2212", "-"))


def find_layout(lines: Sequence[str]) -> Layout | None:
    """None if no separator gives rows of numbers."""
    best, best_score = None, (0.0, 0)
    for separator in _SEPARATORS:
        layout, share, width = _try(separator, lines)
        # "1,5" is one column or two: the header knows which.
        score = (round(share, 1) + (layout.header is not None) / 2 if share else 0, width)
        if share and score > best_score:
            best, best_score = layout, score
    return best


def is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.casefold() not in _MISSING]
    numbers = sum(bool(_DATUM.fullmatch(cell) or SPREADSHEET_ERROR.match(cell)) for cell in filled)
    return bool(filled) and 2 * numbers >= len(filled)


def _decimal_mark(separator: str, cells: Sequence[str]) -> tuple[str, bool]:
    """The mark, and whether any number proves it: that of 1,837 could as well separate thousands."""
    with_comma = [cell for cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    if not all(map(_GROUPED.fullmatch, with_comma)):
        return ",", True
    if any(_DECIMAL_POINT.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells):
        return ".", True
    if separator == ",":  # a file in which quoted commas are decimals says so in one number or another
        return ".", True
    return "," if with_comma else ".", False


def _filled(cells: Sequence[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def _try(separator: str, lines: Sequence[str]) -> tuple[Layout, float, int]:
    """The layout under one separator, the share of cells that then look like data, and a row's cells."""
    plain = Layout(separator)
    rows = {place: plain.split(line) for place, line in enumerate(lines) if not is_blank(line)}
    data = {place: cells for place, cells in rows.items() if is_data(cells)}
    if not data:
        return plain, 0, 0
    # Settings above a table hold numbers too. The data's rows are those that look like most others.
    shapes = {
        place: tuple(bool(_DATUM.fullmatch(c)) for c in cells[: _filled(cells)])
        for place, cells in data.items()
    }
    usual = Counter(reversed(shapes.values())).most_common(1)[0][0]
    first = min(place for place, shape in shapes.items() if shape == usual)
    above = [place for place in rows if place < first]
    while above and above[-1] in data and len(rows[above[-1]]) >= len(usual):
        first = above.pop()  # a row with a missing or wrong value is still a row
    header, header_row, below = _header(plain, lines[:first], len(usual))
    odd = [p for p in above if p >= below and (any(map(_DATUM.fullmatch, rows[p])) if header else p in data)]
    cells = [c for place, row in data.items() if place >= first for c in row if c.casefold() not in _MISSING]
    # Commas within a cell, or at its end as in "1, 2", show that they are the separator.
    share = sum(bool(_DATUM.fullmatch(c)) and c.count(",") < 2 and c[-1] != "," for c in cells) / len(cells)
    mark, is_proved = _decimal_mark(separator, cells)
    layout = Layout(
        separator,
        decimal_comma=mark == ",",
        doubtful_mark="" if is_proved else mark,
        width=len(header or usual),
        header=header,
        header_row=header_row if header else first,
        first_row=first,
        odd_rows=odd,
    )
    return layout, share, len(usual)


def _header(layout: Layout, above: Sequence[str], width: int) -> tuple[list[str] | None, int, int]:
    """The last row above the data that is as wide as it, with the units of a row beneath it if there is one.

    Also its place, and that of the first row after both.
    """
    rows = {place: layout.split(line.lstrip("# ")) for place, line in enumerate(above)}
    wide = [p for p, cells in rows.items() if _filled(cells) >= width and any(map(_LETTER.search, cells))]
    if not wide:
        return None, 0, 0
    place = wide[-2] if wide[-2:-1] == [wide[-1] - 1] and _are_units(rows[wide[-1]]) else wide[-1]
    names = [" ".join(name[:_LONGEST_NAME].split()) for name in rows[place][: _filled(rows[place])]]
    if not _are_units(rows.get(place + 1, ())):
        return names, place, place + 1
    for column, cell in enumerate(rows[place + 1][: len(names)]):
        if (unit := cell.strip("()[]- ")) and not name_and_unit(names[column])[1]:
            names[column] += f" ({unit[:_LONGEST_NAME]})"
    return names, place, place + 2


def _are_units(cells: Sequence[str]) -> bool:
    """A time's unit among short words, or nothing but units."""
    units = [unicodedata.normalize("NFKC", cell).casefold().strip("()[] ") for cell in cells if cell]
    is_known = [bool(_UNIT_WORD.fullmatch(unit)) for unit in units]
    return bool(units) and (all(is_known) or bool(_TIME_UNIT.fullmatch(units[0])))
