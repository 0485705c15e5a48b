"""PIR recordings: a table with one signal, in counts or volts, or a log of cellwatch's serial lines."""

from collections.abc import Iterator
from pathlib import Path

from ingest.files.board_log import RATES_HZ, read_log
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.files.text import Text
from ingest.infrared import CHANNELS

_SPELLINGS = (
    ("pir", "pir_v", "pir_mv", "pir_value", "pir_counts", "pir_raw"),
    ("value", "signal"),
    ("count", "counts", "adc", "raw", "analog", "ch0"),
    ("v", "mv", "volt", "volts", "voltage", "voltage_v"),
)


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    text = Text(path)
    if any("$CW1" in line for line in text.start):
        yield from read_log("pir", path, text, options)
        return
    table = Table(path, options, text)
    for times_s, samples in table.blocks([_choose(table)], RATES_HZ["pir"]):
        yield Block(times_s, samples, CHANNELS["pir"])


def _choose(table: Table) -> int:
    columns = table.chosen()
    if len(columns) == 1:
        return columns[0]
    for spellings in _SPELLINGS:
        if (column := table.find(*spellings)) is not None and column in columns:
            return column
    if not table.named:
        raise table.error(f"{len(columns)} columns and no header. Name them, as in --columns time_s,pir")
    raise table.error(
        f"cannot tell which column holds the PIR's signal among {table.listing()}. Choose one with --columns"
    )
