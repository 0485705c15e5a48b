"""Doppler recordings: I and Q, the RCR's two gains, a module's phase, or one channel."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ingest import rcr
from ingest.files import captures, doppler_columns
from ingest.files.layout import name_and_unit
from ingest.files.recording import Block, ReadOptions
from ingest.files.table import Table
from ingest.files.text import Text
from ingest.phase import PHASE, phase_blocks

_RATES_HZ = (7.0, 20_000.0)
_STRETCH_S = 0.5  # a mean over this long keeps breathing, and loses mains hum
_LEAST_STRETCHES, _MOST_STRETCHES = 10, 60
_LAG = 3  # stretches: about half a breath
_FAR_MORE = 4  # times the movement of the next channel
_PAIRS = {
    ("i", "q"): (
        ("i", "inphase", "ichannel", "iv", "imv", "re", "real"),
        ("q", "quadrature", "qchannel", "qv", "qmv", "im", "imag"),
    ),
    rcr.CHANNELS: (("ch0", "channel0", "lowgain", "low"), ("ch1", "channel1", "highgain", "high")),
}


def read(path: Path, options: ReadOptions) -> Iterator[Block]:
    options.check_rate(path, _RATES_HZ)
    if module := captures.module_of(path, ("MR60BHA2", "TI")):
        yield from captures.read_phases(path, options, module)
    elif captures.is_sketch_log(text := Text(path)):
        yield from captures.read_sketch_log(path, options, text)
    else:
        yield from _read_table(Table(path, options, text), options)


def _read_table(table: Table, options: ReadOptions) -> Iterator[Block]:
    columns, channels = _choose(table, options)
    rows = table.blocks(columns, _RATES_HZ)
    if channels == PHASE:
        scale = doppler_columns.radians_in(table, columns[0], options)
        yield from phase_blocks((times_s, scale * samples[:, 0]) for times_s, samples in rows)
    else:
        yield from (Block(times_s, samples, channels) for times_s, samples in rows)


def _choose(table: Table, options: ReadOptions) -> tuple[list[int], tuple[str, ...]]:
    columns = doppler_columns.waveforms(table, options)
    for channels, spellings in _PAIRS.items():
        pair = [
            column for names in spellings if (column := table.find(*names)) in columns and column is not None
        ]
        if len(pair) == 2:
            return pair, channels
    if (phase := doppler_columns.phase(table, columns, options)) is not None:
        return [phase], PHASE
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
        return _unnamed_pair(table, columns, options), ("i", "q")
    raise table.error(
        f"cannot tell which columns hold the radar signal among {table.listing()}."
        " Expected i,q or ch0,ch1 or one signal; choose one or two with --columns A,B"
    )


def _unnamed_pair(table: Table, columns: list[int], options: ReadOptions) -> list[int]:
    if len(columns) != 2 or any(map(table.only_rises, columns)):
        raise table.error(
            f"{len(columns)} columns and no header. Name them, as in --columns time_s,signal or --columns time_s,i,q"
        )
    if options.rate_hz:
        options.note(f"{table.path}: no header, so the two columns are read as I and Q")
    return columns


def _oscilloscope_pair(table: Table, columns: list[int], options: ReadOptions) -> list[int]:
    """An oscilloscope only numbers its channels. Two that move far more than the others are the radar's."""
    if not all(re.fullmatch(r"(ch|channel)[1-8a-d]", name_and_unit(table.names[n])[0]) for n in columns):
        return []
    if len(columns) <= 2:
        return columns
    if not table.path.is_file():  # a pipe cannot be read again
        return []
    means = []
    for times_s, samples in Table(table.path, replace(options, note=lambda _: None)).blocks(
        columns, _RATES_HZ
    ):
        stretches = np.split(np.nan_to_num(samples), np.flatnonzero(np.diff(times_s // _STRETCH_S)) + 1)
        means += [stretch.mean(axis=0) for stretch in stretches]
        if len(means) > _MOST_STRETCHES:
            break
    if len(means) < _LEAST_STRETCHES:
        return []
    movement = np.median(np.abs(np.subtract(means[_LAG:], means[:-_LAG])), axis=0)
    *_, third, second, first = movement.argsort().tolist()
    return sorted([columns[first], columns[second]]) if movement[second] > _FAR_MORE * movement[third] else []
