"""A site's cells as a spreadsheet: a row for each sensor, and a column for each key of the site file."""

import csv
import io
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import tomlkit

from cellwatch.site.model import Cell
from ingest.files.rows import SPREADSHEET_ERROR, is_blank
from ingest.files.text import read_lines
from schemas.errors import InputError

Table = dict[str, Any]

_MOST_LINES = 200_000
_TITLE_LINES = 30
_SPELLINGS = {
    "cell_id": "cell",
    "id": "cell",
    "room": "cell",
    "wing": "unit",
    "ward": "unit",
    "sensor_kind": "kind",
}
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks")
_LOWER_CASE = ("profile", "kind", "method")
_CELL_KEYS = [key for key in Cell.model_fields if key not in ("id", "sensors")]
_DATE = re.compile(r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d")
_FORMULA = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Sheet:
    cells: list[Table]
    """As `[[cells]]` tables, with every single value still as text."""
    columns: list[str]
    lines: dict[tuple[int, int], int]
    """Where each sensor came from, by the places of its cell and itself."""

    def over(self, present: Sequence[Table]) -> list[Table]:
        """The cells, with what the site file says of any key for which the sheet has no column."""
        before = {cell.get("id"): cell for cell in present}
        merged = []
        for cell in self.cells:
            old = before.get(cell["id"], {})
            known = {(sensor.get("id"), sensor.get("kind")): sensor for sensor in old.get("sensors", ())}
            sensors = [self._with_rest(s, known.get((s["id"], s["kind"]), {})) for s in cell["sensors"]]
            whole = self._with_rest(cell, old)
            del whole["sensors"]
            merged.append(whole | {"sensors": sensors})
        return merged

    def _with_rest(self, new: Table, old: Table) -> Table:
        return new | {key: value for key, value in old.items() if key not in new and key not in self.columns}


def read_sheet(path: Path, present: Sequence[Table]) -> Sheet:
    """Raises InputError. `present` lends its id to a cell's only sensor, if the sheet gives none."""
    only = {c.get("id"): c["sensors"][0].get("id") for c in present if len(c.get("sensors", ())) == 1}
    (header_line, header), *rows = _rows(path)
    columns = _columns(header, f"{path}, line {header_line}")
    cells: dict[str, Table] = {}
    lines, places = {}, dict[str, int]()
    for line, values in rows:
        row = _named(columns, values, f"{path}, line {line}")
        name = row.pop("cell")
        cell = cells.setdefault(name, {"id": name, "sensors": []})
        for key in [key for key in _CELL_KEYS if key in row]:
            if cell.setdefault(key, row[key]) != (value := row.pop(key)):
                raise InputError(
                    f"{path}, line {line}: {name} has the {key} {value!r} here, and {cell[key]!r} above"
                )
        unnamed = row["kind"] if cell["sensors"] else only.get(name) or row["kind"]
        lines[places.setdefault(name, len(places)), len(cell["sensors"])] = line
        cell["sensors"].append({"id": row.pop("sensor_id", unnamed)} | row)
    if not cells:
        raise InputError(f"{path}: there is no cell under the headings")
    if "unit" in columns and len({"unit" in cell for cell in cells.values()}) > 1:
        lacking = next(name for name, cell in cells.items() if "unit" not in cell and name)
        if any(cell.get("id") == lacking and "unit" in cell for cell in present) or lacking not in only:
            line = lines[places[lacking], 0]
            raise InputError(
                f"{path}, line {line}: {lacking} has no unit. Give it in every row; do not merge cells"
            )
    return Sheet(list(cells.values()), columns, lines)


def _rows(path: Path) -> list[tuple[int, list[str]]]:
    """From the headings on, each with its line. A title may come first."""
    lines = []
    for line in read_lines(path):
        # Text from a Mac or a web page looks the same as typed text, and must name the same unit.
        lines.append(unicodedata.normalize("NFC", line).replace("\xa0", " ") + "\n")
        if len(lines) > _MOST_LINES:
            raise InputError(f"{path}: more than {_MOST_LINES:,} lines")
    try:
        for start, line in enumerate(lines[:_TITLE_LINES]):
            for separator in "\t;,|":
                if {"cell", "kind"} <= set(
                    map(_key, next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
                ):
                    return list(_split(lines, start, separator))
    except csv.Error as error:
        raise InputError(
            f"{path}: not a readable table ({error}). Look for a quote that is never closed"
        ) from None
    raise InputError(
        f"{path}: no row has the headings cell and kind. `cellwatch cells export` writes an example"
    )


def _split(lines: list[str], start: int, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, line = csv.reader(lines[start:], delimiter=separator, skipinitialspace=True), start + 1
    for values in reader:
        if line == start + 1 or not is_blank(separator.join(values).strip()):
            yield line, [value.strip() for value in values]
        line = start + reader.line_num + 1


def _key(heading: str) -> str:
    key = re.sub(r"[\s-]+", "_", heading.strip().lower())
    return _SPELLINGS.get(key, key)


def _columns(header: list[str], place: str) -> list[str]:
    columns = [_key(heading) for heading in header]
    if "sensor_id" not in columns:  # else it is the key of an `external` sensor
        columns = ["sensor_id" if column == "sensor" else column for column in columns]
    for column in filter(None, columns):
        if columns.count(column) > 1:
            raise InputError(f"{place}: two columns stand for {column}. Keep one")
    return columns


def _named(columns: list[str], values: list[str], place: str) -> Table:
    row: Table = {}
    for number, value in enumerate(values):
        column = columns[number] if number < len(columns) else ""
        if not value or column in _REMARKS:
            continue
        if not column:
            raise InputError(f"{place}: {value!r} is in a column with no heading")
        if SPREADSHEET_ERROR.match(value + ",") or _DATE.fullmatch(value) or "\n" in value:
            raise InputError(
                f"{place}: the {column} is {value[:60]!r}. Format the column as text, and type it again"
            )
        row[column] = value.lower() if column in _LOWER_CASE else _value(value, column, place)
    for needed in ("cell", "kind"):
        if needed not in row:  # filling it in from above could hang a sensor on the wrong person
            raise InputError(f"{place}: the {needed} is missing. Give it in every row; do not merge cells")
    return row


def _value(text: str, column: str, place: str) -> object:
    if text.startswith("'") and text[1:].startswith(_FORMULA):
        return text[1:]
    is_address = re.fullmatch(r"\[[\w:.%]+\]:\d+", text)
    if column in ("cell", "unit", "sensor_id") or is_address or not text.startswith(("[", "{")):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        raise InputError(
            f"{place}: the {column} {text[:60]!r} is not a list or table as TOML writes them"
        ) from None


def inline(value: object) -> str:
    """As TOML, on one line."""
    if isinstance(value, dict):
        return (
            "{ "
            + ", ".join(f"{tomlkit.key(key).as_string()} = {inline(v)}" for key, v in value.items())
            + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(inline, value))}]"
    return tomlkit.item(value).as_string()


def as_csv(cells: Sequence[Table]) -> str:
    rows = [
        {"cell": cell["id"], "sensor_id": sensor["id"]}
        | {key: value for key, value in (cell | sensor).items() if key not in ("id", "sensors")}
        for cell in cells
        for sensor in cell["sensors"]
    ]
    out = io.StringIO()
    columns = dict.fromkeys(
        ["cell", "unit", "profile", "sensor_id", "kind", *(key for row in rows for key in row)]
    )
    writer = csv.DictWriter(out, list(columns))
    writer.writeheader()
    writer.writerows({key: _text(value) for key, value in row.items()} for row in rows)
    return out.getvalue()


def _text(value: object) -> str:
    if not isinstance(value, str):
        return inline(value)
    return f"'{value}" if value.startswith(_FORMULA) else value  # or a spreadsheet would run it
