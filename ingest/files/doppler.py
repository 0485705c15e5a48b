"""Doppler recordings: I and Q, the RCR's two gains, or one channel."""

from collections.abc import Iterator
from pathlib import Path

from ingest import rcr
from ingest.files.layout import name_and_unit
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table

_RATES_HZ = (8.0, 20_000.0)
_PAIRS = {
    ("i", "q"): (
        ("i", "inphase", "ichannel", "iv", "imv", "re", "real"),
        ("q", "quadrature", "qchannel", "qv", "qmv", "im", "imag"),
    ),
    rcr.CHANNELS: (("ch0", "channel0", "lowgain", "low"), ("ch1", "channel1", "highgain", "high")),
}


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    table = Table(path, options)
    columns, channels = _choose(table, bool(options.columns))
    for times_s, samples in table.blocks(columns, _RATES_HZ):
        yield Block(times_s, samples, channels)


def _choose(table: Table, told: bool) -> tuple[list[int], tuple[str, ...]]:
    columns = table.chosen()
    for channels, spellings in _PAIRS.items():
        pair = [
            column for names in spellings if (column := table.find(*names)) in columns and column is not None
        ]
        if len(pair) == 2:
            return pair, channels
    if len(columns) == 1:
        name = name_and_unit(table.names[columns[0]])[0]
        return columns, (name if name in rcr.CHANNELS else "signal",)
    if len(columns) == 2 and told:
        return columns, ("i", "q")
    if not table.named:
        raise table.error(
            f"{len(columns)} columns and no header. Name them, as in --columns i,q or --columns time_s,ch0,ch1"
        )
    raise table.error(
        f"cannot tell which columns hold the radar signal among {table.listing()}."
        " Expected i,q or ch0,ch1 or one signal; choose one or two with --columns A,B"
    )
