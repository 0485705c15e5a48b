"""Thermopile recordings: a table with a picture in each row, or a log of what a board printed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.files.board_log import RATES_HZ, read_log
from ingest.files.layout import name_and_unit
from ingest.files.recording import LONGEST_GAP_S, Block, ReadOptions
from ingest.files.table import Table
from ingest.files.text import Text
from ingest.infrared import FEWEST_PIXELS, PIXELS, channels_of, is_picture
from ingest.infrared.decoder import Decoder
from ingest.infrared.sentences import STEP_C

Floats = NDArray[np.float64]

_HOTTEST_ROOM_C = 55
# Arrays that count in whole steps, each with the highest count that is still a room: the Grid-EYE, the D6T, others.
_STEPS = (
    (160, STEP_C, "quarter degrees"),
    (550, 0.1, "tenths of a degree"),
    (5500, 0.01, "hundredths of a degree"),
)
_STEP_MS = re.compile(r"(deltat|dt|interval).*(ms|mill?isec(ond)?s?)")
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
    columns, width = _choose(table, options)
    channels, attributes = channels_of(len(columns)), {"width": str(width)} if width else {}
    for times_s, samples in _blocks(table, columns, options):
        if scale is None and (known := samples[np.isfinite(samples).any(axis=1)]).size:
            scale = _scale(table, columns[0], known[0][np.isfinite(known[0])], options)
        step, zero = scale or _CELSIUS
        yield Block(times_s, (samples - zero) * step, channels, attributes)


def _scale(table: Table, column: int, picture: Floats, options: ReadOptions) -> tuple[float, float]:
    """By the unit in the header, else by the first picture."""
    unit = re.sub(r"deg(rees?)?|[\W_]", "", name_and_unit(table.names[column])[1])
    if unit in _SCALES:
        return _SCALES[unit]
    if np.median(picture) <= _HOTTEST_ROOM_C:
        return _CELSIUS
    for highest, step_c, name in _STEPS[table.find("ptat", "tptat") is not None :]:  # only Omron says PTAT
        if (picture % 1 == 0).all() and np.median(picture) <= highest:
            options.note(f"{table.path}: whole numbers too high for a room are read as {name}")
            return step_c, 0
    raise table.error(
        f"temperatures around {np.median(picture):g} are too high for a room in \xb0C."
        " State their unit in the header, as in p0 (F), p0 (K) or p0 (C)"
    )


def _is_log(lines: list[str]) -> bool:
    if any("$GRIDEYE" in line or "$CW1" in line or "PTAT:" in line for line in lines):
        return True
    decoder = Decoder("thermopile")
    has_header = any(
        len(_NAME.findall(line)) >= FEWEST_PIXELS for line in lines[:_HEADER_LINES] if _names_pixels(line)
    )
    return not has_header and any(sample.values for line in lines for sample in decoder.push(line))


def _names_pixels(line: str) -> bool:
    """Whether it is a header, and not a sentence above a log."""
    return len(_NAME.findall(line)) >= PIXELS or len(re.findall(r"\d+", line)) >= FEWEST_PIXELS


def _numbers_in(name: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", name)]


def _choose(table: Table, options: ReadOptions) -> tuple[list[int], int | None]:
    """The pixels' columns in order, and the picture's width if their names hold a row and a column."""
    columns = table.chosen()
    if not table.named and is_picture(len(columns) - 1):
        options.note(
            f"{table.path}: no header, so the first of the {len(columns)} columns is read as the time"
        )
        table.names[0], table.time_column = "time", 0
        return columns[1:], None
    families = defaultdict(list)
    for column in columns:
        families[re.sub(r"\d+", "#", name_and_unit(table.names[column])[0])].append(column)
    pictures = []
    for family in families.values():
        places = [_numbers_in(table.names[column]) for column in family]
        sides = [len(set(numbers)) for numbers in zip(*places, strict=False) if len(set(numbers)) > 1]
        is_grid = len(sides) == 2 and sides[0] * sides[1] == len(family) >= FEWEST_PIXELS
        if is_grid or is_picture(len(family)):
            ordered = [column for _, column in sorted(zip(places, family, strict=True))]
            pictures.append((ordered, sides[1] if is_grid and sides[0] != sides[1] else None))
    if len(pictures) == 1:
        return pictures[0]
    if is_picture(len(columns)) and max(map(len, families.values())) < len(columns) / 2:
        return columns, None
    raise table.error(
        f"expected {PIXELS} temperatures in columns such as p0 to p63, or those of another array (16, 256, 768);"
        f" the file has {table.listing()}"
    )


def _blocks(table: Table, columns: list[int], options: ReadOptions) -> Iterator[tuple[Floats, Floats]]:
    """Loggers whose clock has only whole seconds add the milliseconds since the row before."""
    steps = [n for n, name in enumerate(table.names) if _STEP_MS.fullmatch("".join(name_and_unit(name)))]
    if not steps or options.rate_hz:
        yield from table.blocks(columns, RATES_HZ["thermopile"])
        return
    before_s = None
    for rows in table.rows():
        values = table.values(rows, [steps[0], *columns])
        steps_s = values[:, 0] / 1000
        if (wrong := ~((steps_s >= 0) & (steps_s <= LONGEST_GAP_S))).any():
            cause = f"{table.names[steps[0]]} is missing, negative or over a day"
            raise table.error(cause, rows.numbers[int(wrong.argmax())])
        times_s = np.cumsum(steps_s) + (-steps_s[0] if before_s is None else before_s)
        before_s = times_s[-1]
        yield times_s, values[:, 1:]
