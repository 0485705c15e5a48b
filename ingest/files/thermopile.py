"""Thermopile recordings: a table with 64 temperatures in each row, or a log of what a board printed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.files.board_log import RATES_HZ, read_log
from ingest.files.layout import name_and_unit
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.files.text import Text
from ingest.infrared import CHANNELS, PIXELS
from ingest.infrared.decoder import Decoder
from ingest.infrared.sentences import STEP_C

_HOTTEST_ROOM_C = 55
_CELSIUS = (1.0, 0.0)  # a step in °C, and the value at 0 °C
_SCALES = {
    **dict.fromkeys(("c", "celsius"), _CELSIUS),
    **dict.fromkeys(("f", "fahrenheit"), (5 / 9, 32.0)),
    **dict.fromkeys(("k", "kelvin"), (1.0, 273.15)),
}
_HEADER_LINES = 20
_NAME = re.compile(r"[^\W\d_]\w*")


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    text = Text(path)
    if _is_log(text.start):
        yield from read_log("thermopile", path, text, options)
        return
    table, scale = Table(path, options, text), None
    columns = _choose(table, options)
    for times_s, samples in table.blocks(columns, RATES_HZ["thermopile"]):
        if scale is None and (known := samples[np.isfinite(samples).any(axis=1)]).size:
            scale = _scale(table, columns[0], known[0][np.isfinite(known[0])], options)
        step, zero = scale or _CELSIUS
        yield Block(times_s, (samples - zero) * step, CHANNELS["thermopile"])


def _scale(
    table: Table, column: int, picture: NDArray[np.float64], options: ReadOptions
) -> tuple[float, float]:
    """By the unit in the header, else by the first picture."""
    unit = re.sub(r"deg(rees?)?|[\W_]", "", name_and_unit(table.names[column])[1])
    if unit in _SCALES:
        return _SCALES[unit]
    if np.median(picture) <= _HOTTEST_ROOM_C:
        return _CELSIUS
    if (picture % 1 == 0).all():
        options.note(f"{table.path}: whole numbers too high for a room are read as quarter degrees")
        return STEP_C, 0
    raise table.error(
        f"temperatures around {np.median(picture):g} are too high for a room in \xb0C."
        " State their unit in the header, as in p0 (F), p0 (K) or p0 (C)"
    )


def _is_log(lines: list[str]) -> bool:
    if any("$GRIDEYE" in line or "$CW1" in line for line in lines):
        return True
    decoder = Decoder("thermopile")
    has_header = any(len(_NAME.findall(line)) >= PIXELS for line in lines[:_HEADER_LINES])
    return not has_header and any(sample.values for line in lines for sample in decoder.push(line))


def _choose(table: Table, options: ReadOptions) -> list[int]:
    """The 64 columns whose names differ only in their numbers, in the order of those; else the only 64."""
    columns = table.chosen()
    if not table.named and len(columns) == PIXELS + 1:
        options.note(f"{table.path}: no header, so the first of the 65 columns is read as the time")
        table.names[0], table.time_column = "time", 0
        return columns[1:]
    families = defaultdict(list)
    for column in columns:
        families[re.sub(r"\d+", "#", name_and_unit(table.names[column])[0])].append(column)
    pixels = [family for family in families.values() if len(family) == PIXELS]
    if len(pixels) == 1:
        return sorted(pixels[0], key=lambda column: [int(n) for n in re.findall(r"\d+", table.names[column])])
    if len(columns) == PIXELS and max(map(len, families.values())) < PIXELS / 2:
        return columns
    raise table.error(
        f"expected {PIXELS} temperatures in columns such as p0 to p63; the file has {table.listing()}"
    )
