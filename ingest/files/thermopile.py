"""Thermopile recordings: a table with 64 temperatures in each row, or a log of what a board printed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ingest.files.layout import name_and_unit
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.infrared import CHANNELS, PIXELS
from ingest.infrared.decoder import Decoder
from ingest.infrared.log import RATES_HZ, first_lines, read_log
from ingest.infrared.sentences import STEP_C

_HOTTEST_ROOM_C = 55
_NAME = re.compile(r"[^\W\d_]\w*")


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    if _is_log(first_lines(path)):
        yield from read_log("thermopile", path, options)
        return
    table, step = Table(path, options), None
    for times_s, samples in table.blocks(_choose(table, options), RATES_HZ["thermopile"]):
        if step is None:
            first = samples[0]
            step = STEP_C if (first % 1 == 0).all() and np.median(first) > _HOTTEST_ROOM_C else 1.0
            if step != 1:
                options.note(f"{path}: whole numbers too high for a room are read as quarter degrees")
        yield Block(times_s, samples * step, CHANNELS["thermopile"])


def _is_log(lines: list[str]) -> bool:
    if any("$GRIDEYE," in line or "$CW1," in line for line in lines):
        return True
    decoder = Decoder("thermopile")
    has_header = any(len(_NAME.findall(line)) >= PIXELS for line in lines[:20])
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
