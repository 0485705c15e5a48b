"""Puts a spreadsheet's cells into a site file, and says beforehand what that changes."""

import re
import shutil
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import tomlkit
from pydantic import ValidationError

from alerting.routing.router import units_without_a_route
from cellwatch.site.errors import explain
from cellwatch.site.model import Site
from cellwatch.site.sheet import Sheet, Table, inline, read_sheet
from cellwatch.site.text import parse, read_text
from schemas.errors import InputError
from schemas.profiles import PROFILES

_HEADING = "## A line for each cell, in the order of the doors. `cellwatch cells import` writes them."
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?")


@dataclass(frozen=True)
class Import:
    site_file: Path
    text: str
    """The site file as it would be."""
    added: list[str]
    changed: list[str]
    removed: list[str]
    reordered: bool
    total: int
    warnings: list[str]

    def apply(self) -> Path:
        """Returns the copy of the file as it was. It writes in place, so that the file's owner and mounts hold."""
        copy = self.site_file.with_name(f"{self.site_file.name}.bak")
        try:
            shutil.copy2(self.site_file, copy)
            self.site_file.write_text(self.text, encoding="utf-8")
        except OSError as error:
            raise InputError(
                f"{error.filename or self.site_file}: cannot be written: {error.strerror}"
            ) from None
        return copy


def plan_import(sheet_file: Path, site_file: Path) -> Import:
    """Raises InputError, naming the sheet's line, unless the site file would be valid."""
    document = parse(site_file)
    present = document.get("cells", [])
    if not isinstance(present, list) or not all(isinstance(cell, dict) for cell in present):
        raise InputError(f"{site_file}: cells must be a list of tables")
    sheet = read_sheet(sheet_file, present)
    cells = sheet.over(present)
    site = _validate(document | {"cells": cells}, sheet, sheet_file, site_file)
    old, new = ({str(cell.get("id")): cell for cell in listed} for listed in (present, cells))
    kept = [name for name in new if name in old]
    changes = {name: ", ".join(_differences(old[name], new[name])) for name in kept}
    config = site.alerting()
    unrouted = units_without_a_route(config) if config.routes else []
    return Import(
        site_file,
        _rewritten(site_file, document | {"cells": cells}),
        added=[_describe(cell) for name, cell in new.items() if name not in old],
        changed=[f"{name}: {change}" for name, change in changes.items() if change],
        removed=[name for name in old if name not in new],
        reordered=kept != [name for name in old if name in new],
        total=len(cells),
        warnings=[
            f"no route of tier 1 takes no_breathing alarms from {u or 'cells with no unit'}" for u in unrouted
        ],
    )


def _validate(document: Table, sheet: Sheet, sheet_file: Path, site_file: Path) -> Site:
    """A sheet holds only text. It becomes a number where the key asks for one, so that an id such as 007 stays."""
    context = {"folder": site_file.absolute().parent}
    for last in (False, True):
        try:
            site = Site.model_validate(document, context=context)
        except ValidationError as error:
            places = [found["loc"] for found in error.errors()]
            if not last and sum(_to_number(document["cells"], place) for place in places):
                continue
            if len(place := places[0]) < 2 or place[0] != "cells":
                raise InputError(explain(site_file if place else sheet_file, document, error)) from None
            line = sheet.lines[int(place[1]), int(place[3]) if len(place) > 3 else 0]
            first, *rest = explain(sheet_file, document, error).split("\n")
            first = first.replace(str(sheet_file), f"{sheet_file}, line {line}", 1)
            raise InputError("\n".join([first, *rest])) from None
        break
    for number, cell in enumerate(site.cells):
        for at, sensor in enumerate(cell.sensors):
            for key in [key for key, value in sensor if isinstance(value, int | float)]:
                _to_number(document["cells"], ("cells", number, "sensors", at, key))
    return site


def _to_number(cells: list[Table], place: tuple[int | str, ...]) -> bool:
    """Or to true or false. Returns whether it could."""
    with suppress(LookupError, TypeError, ValueError):
        _, cell, _, sensor, key = place
        table = cells[int(cell)]["sensors"][sensor]
        if isinstance(text := table[key], str) and (
            _NUMBER.fullmatch(text) or text.lower() in ("true", "false")
        ):
            table[key] = tomllib.loads(f"value = {text.lower()}")["value"]
            return True
    return False


def _describe(cell: Table) -> str:
    sensors = ", ".join(" ".join(map(str, sensor.values())) for sensor in cell["sensors"])
    return f"{cell['id']}: {cell.get('unit', 'no unit')}, {cell.get('profile', 'standard')}; {sensors}"


def _differences(old: Table, new: Table) -> Iterator[str]:
    usual: Table = {"profile": "standard"}
    before, after = (usual | cell | {"sensors": ()} for cell in (old, new))
    yield from _changed_keys(before, after)
    if (
        before["profile"] in PROFILES
        and PROFILES[after["profile"]].alarm_s > PROFILES[before["profile"]].alarm_s
    ):
        yield "WHICH ALARMS LATER"
    were, are = ({sensor.get("id"): sensor for sensor in cell.get("sensors", ())} for cell in (old, new))
    for name in were | are:
        if name in were and name in are:
            yield from (f"{name}.{change}" for change in _changed_keys(were[name], are[name]))
        else:
            yield f"sensor {name} {'added' if name in are else 'REMOVED'}"


def _changed_keys(old: Table, new: Table) -> Iterator[str]:
    for key in old | new:
        if old.get(key) != new.get(key):
            yield f"{key} {old.get(key, '(none)')} -> {new.get(key, '(none)')}"


def _rewritten(site_file: Path, wanted: Table) -> str:
    """The cells come first, as TOML asks of a key outside any table. Every comment stays."""
    rest, in_cells = [], False
    document = tomlkit.parse(read_text(site_file))
    if isinstance(document.get("cells"), tomlkit.items.Array):
        del document["cells"]
    for line in document.as_string().split("\n"):
        if heading := re.match(r"""\s*\[\[?\s*["']?([\w-]+)["']?\s*(\.[^\],]+)?\]\]?\s*(#.*)?$""", line):
            in_cells = heading[1] == "cells" or (in_cells and heading[1].isdigit())
        if line != _HEADING and (not in_cells or line.strip()[:1] in ("", "#")):
            rest.append(line)
    listed = "".join(f"  {inline(cell)},\n" for cell in wanted["cells"])
    text = f"{_HEADING}\ncells = [\n{listed}]\n\n" + re.sub(r"\n{3,}", "\n\n", "\n".join(rest)).strip() + "\n"
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(text) == wanted:
            return text
    raise InputError(
        f"{site_file}: its cells cannot be replaced without changing the rest. Take them out by hand"
    )
