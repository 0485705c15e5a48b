"""Doppler recordings: I and Q, the RCR's two gains, or one channel."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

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
    columns, channels = _choose(table, options)
    for times_s, samples in table.blocks(columns, _RATES_HZ):
        yield Block(times_s, samples, channels)


def _choose(table: Table, options: ReadOptions) -> tuple[list[int], tuple[str, ...]]:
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
    if len(columns) == 2 and options.columns:
        return columns, ("i", "q")
    if not options.columns and (pair := _oscilloscope_pair(table, columns, options)):
        names = " and ".join(table.names[column] for column in pair)
        options.note(f"{table.path}: {names} are read as I and Q; --columns A,B chooses others")
        return pair, ("i", "q")
    if not table.named:
        raise table.error(
            f"{len(columns)} columns and no header. Name them, as in --columns i,q or --columns time_s,ch0,ch1"
        )
    raise table.error(
        f"cannot tell which columns hold the radar signal among {table.listing()}."
        " Expected i,q or ch0,ch1 or one signal; choose one or two with --columns A,B"
    )


def _oscilloscope_pair(table: Table, columns: list[int], options: ReadOptions) -> list[int]:
    """An oscilloscope only numbers its channels. Two that move far more than the others are the radar's."""
    if not all(re.fullmatch(r"(ch|channel)[1-8a-d]", name_and_unit(table.names[n])[0]) for n in columns):
        return []
    if len(columns) <= 2:
        return columns
    means = []
    for times_s, samples in Table(table.path, replace(options, note=lambda _: None)).blocks(
        columns, _RATES_HZ
    ):
        halves = np.split(np.nan_to_num(samples), np.flatnonzero(np.diff(times_s // 0.5)) + 1)
        means += [half.mean(axis=0) for half in halves]
        if len(means) > 60:
            break
    if len(means) < 10:
        return []
    movement = np.median(np.abs(np.subtract(means[3:], means[:-3])), axis=0)
    *_, third, second, first = movement.argsort().tolist()
    return sorted([columns[first], columns[second]]) if movement[second] > 4 * movement[third] else []
