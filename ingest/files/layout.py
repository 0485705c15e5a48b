"""Works out from its first lines how a table is written: separator, decimal mark and header."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

_SEPARATORS = ("\t", ";", ",", "|", " ")
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_DATUM = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eE][-+]?\d+)?|\d{1,4}[-/.:]\d.*\d( ?[AP]M|Z| UTC)?")
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d*,\d+([eE][-+]?\d+)?")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?]|#+(?=[,;\t]))", re.IGNORECASE)
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,]\d{3})+")
_UNIT = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")


def is_blank(line: str) -> bool:
    """Empty rows, as spreadsheets save them too, and comments."""
    rest = line.lstrip(' \t,;|"\xa0')
    return not rest or (rest[0] == "#" and not _SPREADSHEET_ERROR.match(rest))


def name_and_unit(header: str) -> tuple[str, str]:
    """ "Time [ms]" as ("time", "ms"), and " Low-Gain " as ("lowgain", "")."""
    text = unicodedata.normalize("NFKC", header).casefold().replace("\u03bc", "u").strip()
    name, unit = match.groups() if (match := _UNIT.fullmatch(text)) else (text, "")
    return re.sub(r"[\W_]+", "", name), unit


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal_comma: bool = False
    width: int = 0
    header: Sequence[str] | None = None
    first_row: int = 0
    """How many lines come before the data."""

    def split(self, line: str) -> list[str]:
        if self.separator == " ":
            cells = line.split()
        elif '"' in line:
            cells = next(csv.reader([line[:100_000]], delimiter=self.separator, skipinitialspace=True))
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


def _is_data(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.casefold() not in _MISSING]
    numbers = sum(bool(_DATUM.fullmatch(cell) or _SPREADSHEET_ERROR.match(cell)) for cell in filled)
    return bool(filled) and 2 * numbers >= len(filled)


def _has_decimal_commas(cells: Sequence[str]) -> bool:
    """1,837 among other sorts of number may have a thousands separator, and is then refused as no number."""
    with_comma = [cell for cell in cells if _DECIMAL_COMMA.fullmatch(cell)]
    return any(not _GROUPED.fullmatch(cell) for cell in with_comma) or 0 < len(with_comma) == len(cells)


def _filled(cells: Sequence[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def _try(separator: str, lines: Sequence[str]) -> tuple[Layout, float, int]:
    """The layout under one separator, the share of cells that then look like data, and a row's cells."""
    plain = Layout(separator)
    rows = {place: plain.split(line) for place, line in enumerate(lines) if not is_blank(line)}
    data = {place: cells for place, cells in rows.items() if _is_data(cells)}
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
    header = _header(plain, lines[:first], len(usual))
    cells = [cell for place, row in data.items() if place >= first for cell in row if cell]
    decimal_comma = _has_decimal_commas(cells)
    share = sum(bool(_DATUM.fullmatch(cell)) and cell.count(",") < 2 for cell in cells) / len(cells)
    return Layout(separator, decimal_comma, len(header or usual), header, first), share, len(usual)


def _header(layout: Layout, above: Sequence[str], width: int) -> list[str] | None:
    """The last line above the data that is as wide as it, joined with a row of units if there is one."""
    rows = [layout.split(line.lstrip("# ")) for line in above]
    rows = [cells[: _filled(cells)] for cells in rows if _filled(cells) >= width]
    rows = [cells for cells in rows if any(re.search(r"[^\W\d]", cell) for cell in cells)]
    if not rows:
        return None
    if len(rows) > 1 and rows[-1][0].strip("()[]").casefold() in (
        "s",
        "ms",
        "us",
        "\xb5s",
        "sec",
        "second",
        "seconds",
    ):
        return [f"{name} ({unit.strip('()[]')})" for name, unit in zip(rows[-2], rows[-1], strict=False)]
    return rows[-1]
