"""Range bins as a table: a pair of columns such as i_0.658m and q_0.658m for each."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from ingest.files.layout import name_and_unit
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.fmcw import channels

RATES_HZ = (5.0, 2000.0)
_PART = r"(?P<part>i|q|re|im|real|imag)"
_PLACE = r"(?:bin)?[ _]?(?P<range>\d+(?:[.,]\d+)?) ?(?P<unit>m|cm|mm)?"
_BEAM = r"(?:_x(?P<x>-?\d+(?:\.\d+)?)_y(?P<y>-?\d+(?:\.\d+)?))?"
_FORMS = (
    re.compile(rf"{_PART}(?:[ _-]*{_PLACE}{_BEAM})?(?: *[(\[].*[)\]])?"),
    re.compile(rf"{_PLACE}{_BEAM}[ _-]*{_PART}"),
)
_UNITS_M = {"m": 1, "cm": 0.01, "mm": 0.001}
_NUMBERED_BIN_M = 0.1

_Cell = tuple[float, float, float]
"""The beam's two angles, and the range."""


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    table = Table(path, options)
    found = _find_cells(table, options)
    cells = sorted({cell for cell, _ in found})
    for (cell, part), column in found.items():
        if (cell, 1 - part) not in found:
            raise table.error(f"{table.names[column]} has no {'QI'[part]} column beside it")
    ranges_m = sorted({range_m for _, _, range_m in cells})
    beams = [(x, y) for x in sorted({c[0] for c in cells}) for y in sorted({c[1] for c in cells})]
    if len(cells) != len(beams) * len(ranges_m):
        raise table.error("the beams must form a full grid, each with the same ranges")
    names = channels.names(ranges_m, beams if len(beams) > 1 else ())
    for times_s, samples in table.blocks([found[cell, part] for cell in cells for part in (0, 1)], RATES_HZ):
        yield Block(times_s, samples, names)


def _find_cells(table: Table, options: ReadOptions) -> dict[tuple[_Cell, int], int]:
    """The column of each cell's I (0) and Q (1)."""
    found: dict[tuple[_Cell, int], int] = {}
    numbered = False
    for column in table.chosen():
        name = re.sub(r"\s+", " ", unicodedata.normalize("NFKC", table.names[column]).casefold().strip())
        match = _FORMS[0].fullmatch(name) or _FORMS[1].fullmatch(name)
        if not match:
            continue
        distance = (match["range"] or "0").replace(",", ".")
        unit = match["unit"] or name_and_unit(name)[1]
        if (unit in _UNITS_M and match["range"]) or "." in distance:
            range_m = float(distance) * _UNITS_M.get(unit, 1)
        else:
            range_m, numbered = (int(distance) + 1) * _NUMBERED_BIN_M, True
        cell = (float(match["x"] or 0), float(match["y"] or 0), round(range_m, 3))
        key = cell, int(match["part"] in ("q", "im", "imag"))
        if key in found:
            raise table.error(f"{table.names[found[key]]} and {table.names[column]} name the same bin")
        if range_m > channels.FARTHEST_M or max(abs(cell[0]), abs(cell[1])) >= 90:
            raise table.error(f"{table.names[column]} lies beyond any radar's view")
        found[key] = column
    if not found:
        raise table.error(
            f"no range bins among {table.listing()}. Expected pairs of columns such as i_0.66m,q_0.66m"
            + ("" if table.named else "; name them with --columns")
        )
    if numbered:
        options.note(
            f"{table.path}: the bins state no distances and are taken to be {_NUMBERED_BIN_M} m apart"
        )
    return found
