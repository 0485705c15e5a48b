"""RFID recordings: a row for each read, of one tag or of many."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ingest.files.layout import name_and_unit
from ingest.files.recording import Block, ReadOptions
from ingest.files.rows import Rows
from ingest.files.table import Table
from ingest.files.time_column import holds_dates
from ingest.rfid import BAND, CHANNELS, DOPPLER_STEPS_PER_HZ, OTHER_TAG, PHASE_STEPS
from ingest.rfid.epc import plain_epc

_RATES_HZ = (2.0, 1999.0)  # less than a factor of 1000 apart, so that only one time unit fits
_LATE_ROWS = 500  # loggers that post reads in batches store them a little out of order
_LONGEST_EPC = 124  # digits: the standard's 496 bits
_WEAKEST_DBM = -500  # far below any receiver, so lower values are hundredths
_TURN_RAD = 6.3  # a turn, rounded up as a logger may

# For each quantity the first of these names that the file has is taken.
_READER_TIMES_US = (
    "interrogator_timestamp",
    "interrogator_time",
    "firstseentimestamp",
    "firstseentimestamputc",
)
_OTHER_TIMES = ("relative_timestamp", "relative_time", "lastseentimestamp", "lastseentimestamputc")
_EPC = ("epc96", "epc", "epcid", "tag", "tagid")
_NAMES = {
    "rssi_dbm": ("rssi", "rssi_dbm", "rssi_db", "impinjpeakrssi", "peakrssi", "rss"),
    "phase_rad": (
        *("phase", "phase_angle", "phase_raw", "rfphaseangle", "impinjrfphaseangle"),
        *("phase_rad", "phase_rads", "phase_radians", "phase_deg", "phase_degrees"),
    ),
    "doppler_hz": ("doppler", "doppler_frequency", "impinjrfdopplerfrequency", "doppler_hz"),
    "channel": ("channelindex", "channel"),
    "frequency_mhz": ("frequency_mhz", "frequency", "freq_mhz", "freq", "frequency_khz", "frequency_hz"),
    "antenna": ("antenna", "antennaid", "antennaport"),
}

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Reads:
    """Consecutive reads of any tags."""

    times_s: Floats
    values: Floats
    """The columns of CHANNELS, all but `tag`."""
    epcs: NDArray[np.str_]
    """Empty strings if the file names no tags."""

    def block(self, band: str, references: Sequence[str] = ()) -> Block:
        """Other tags' reads stay in: they keep the file's time, and show that the reader was working."""
        tags = np.full(len(self.epcs), float(OTHER_TAG))
        for number, epc in enumerate((band, *references), BAND):
            tags[self.epcs == epc] = number
        return Block(self.times_s, np.column_stack((self.values, tags)), CHANNELS)

    def only(self, kept: NDArray[np.bool_]) -> "Reads":
        return Reads(self.times_s[kept], self.values[kept], self.epcs[kept])


def read_all(path: Path, options: ReadOptions) -> Iterator[Reads]:
    """Every read once, in order of time and in the units of CHANNELS."""
    table = _ReadTable(path, options)
    clock, units = table.clock(_RATES_HZ), _Units(table)
    before: Reads | None = None
    for rows in table.rows_in_order():
        reads = Reads(clock(rows), units.convert(rows), table.epcs(rows))
        news = ~_repeats(reads, before)
        before = reads
        if news.any():
            yield reads.only(news)


def _repeats(reads: Reads, before: Reads | None) -> NDArray[np.bool_]:
    """Some exports hold every read twice, which would pass for a tag without noise."""
    same: NDArray[np.bool_] = np.zeros(len(reads.times_s), bool)
    values = np.nan_to_num(reads.values)
    same[1:] = (np.diff(reads.times_s) == 0) & (reads.epcs[1:] == reads.epcs[:-1])
    same[1:] &= (values[1:] == values[:-1]).all(axis=1)
    if before and (before.times_s[-1], before.epcs[-1]) == (reads.times_s[0], reads.epcs[0]):
        same[0] = np.array_equal(before.values[-1], reads.values[0], equal_nan=True)
    return same


class _ReadTable(Table):
    def __init__(self, path: Path, options: ReadOptions) -> None:
        super().__init__(path, options)
        if (column := self._first(_READER_TIMES_US)) is not None:
            unit = name_and_unit(self.names[column])[1] or "us"
            self.time_column, self._options = column, replace(options, time_unit=options.time_unit or unit)
        elif self.time_column is None:
            self.time_column = self._first(_OTHER_TIMES)
        self._epc_column, chosen = self._first(_EPC), self.chosen()
        found = {quantity: self._first(names, chosen) for quantity, names in _NAMES.items()}
        if options.columns:  # choosing the signal must not lose what tells reads apart
            found |= {name: self._first(_NAMES[name]) for name in ("channel", "frequency_mhz", "antenna")}
        self.columns = {quantity: column for quantity, column in found.items() if column is not None}
        if not self.columns.keys() & {"rssi_dbm", "phase_rad"}:
            if len(chosen) != 1 or chosen[0] in (self._epc_column, *self.columns.values()):
                raise self.error(
                    f"no rssi or phase column among {self.listing()}."
                    " Name the columns, as in --columns time_s,epc,rssi,phase,channel"
                )
            self.columns["rssi_dbm"] = chosen[0]
        self.check_marks([n for name, n in self.columns.items() if name in ("rssi_dbm", "phase_rad")])
        if not self.columns.keys() & {"channel", "frequency_mhz"}:
            options.note(f"{path}: no channel or frequency column, so channel hopping cannot be taken out")

    def _first(self, names: Sequence[str], among: Sequence[int] | None = None) -> int | None:
        found = (self.find(name) for name in names)
        return next((n for n in found if n is not None and (among is None or n in among)), None)

    def epcs(self, rows: Rows) -> NDArray[np.str_]:
        """Call after `values`, which refuses rows that are too short for its own columns."""
        column = self._epc_column
        if column is None:
            return np.full(len(rows), "")
        cells = [self.text(line, column) for line in rows.lines]
        plain = {cell: plain_epc(cell)[:_LONGEST_EPC] for cell in set(cells)}
        for number, cell in zip(rows.numbers, cells, strict=True):
            if not re.fullmatch(r"[\w.]+", plain[cell], re.ASCII):  # or one tag would silently become two
                what = f"{cell[:40]!r}, not a tag's EPC" if cell else "empty"
                raise self.error(f"{self.names[column]} is {what}", number)
        return np.array([plain[cell] for cell in cells])

    def rows_in_order(self) -> Iterator[Rows]:
        held = Rows()
        for chunk in self.rows():
            rows = held + chunk
            if self._has_numeric_times(rows):
                assert self.time_column is not None
                rows = rows.pick(self.values(rows, [self.time_column])[:, 0].argsort(kind="stable").tolist())
            ready = len(rows) - _LATE_ROWS if len(rows) > 2 * _LATE_ROWS else 0
            if ready:
                yield rows[:ready]
            held = rows[ready:]
        if held:
            yield held

    def _has_numeric_times(self, rows: Rows) -> bool:
        if self.time_column is None or self._options.rate_hz:
            return False
        return not holds_dates(self, rows, self.time_column)


class _Units:
    """A column's unit is the one its name states, else the one that its first values allow."""

    def __init__(self, table: _ReadTable) -> None:
        self._table = table
        self._scales: dict[str, float] = {}

    def convert(self, rows: Rows) -> Floats:
        columns = self._table.columns
        values = np.full((len(rows), len(CHANNELS) - 1), np.nan)
        for quantity, raw in zip(columns, self._table.values(rows, list(columns.values())).T, strict=True):
            known = raw[~np.isnan(raw)]
            if quantity not in self._scales and len(known):
                name = "".join(name_and_unit(self._table.names[columns[quantity]]))
                self._scales[quantity] = _scale(quantity, name, known)
            if quantity == "doppler_hz":  # some loggers write the signed 16 bits as unsigned
                raw = np.where(raw >= 2**15, raw - 2**16, raw)
            values[:, CHANNELS.index(quantity)] = raw * self._scales.get(quantity, 1)
        return values


def _scale(quantity: str, name: str, values: Floats) -> float:
    largest, whole = float(np.abs(values).max()), bool((values % 1 == 0).all())
    match quantity:
        case "rssi_dbm":
            return 0.01 if np.median(values) < _WEAKEST_DBM else 1
        case "phase_rad" if "rad" in name or ("deg" not in name and not whole and largest < _TURN_RAD):
            return 1
        case "phase_rad":
            in_degrees = "deg" in name or (not whole and largest <= 360)
            return math.tau / (360 if in_degrees else PHASE_STEPS)
        case "doppler_hz":
            return 1 / DOPPLER_STEPS_PER_HZ if whole and "hz" not in name else 1
        case "frequency_mhz":
            return 1e-6 if largest > 1e8 else 1e-3 if largest > 1e5 else 1
    return 1
