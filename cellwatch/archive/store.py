"""The archive's folder: where things are, and how they are read.

hours/<hour>/<hour>.<cell>.<part>.<unique>.avro[.enc]
boxes/<alarm>/pin.json, and the alarm's share of each hour that retention has removed
"""

import hashlib
import json
import os
import re
import uuid
from collections.abc import Collection, Hashable, Iterator
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from alerting.reports.archive import Pin
from cellwatch.archive.cipher import Keys
from cellwatch.archive.container import (
    KINDS,
    Damaged,
    Kept,
    Segment,
    Settings,
    make_folder,
    read_container,
    sync_folder,
)
from schemas.errors import InputError
from schemas.records import SECOND_US, Alarm, Alert, Features, Frame, Rates, State
from schemas.topics import SPOOLED

HOUR_US = 3600 * SECOND_US
SIGNAL, RESULTS = "signal", "results"  # apart, so that a day's results are read without its samples
_PIN_VERSION = 1
_HOUR_FORMAT = "%Y%m%dT%HZ"
_RANK = {kind: rank for rank, kind in enumerate(KINDS)}


def part_of(kind: type[Kept]) -> str:
    return SIGNAL if kind in (Frame, Features) else RESULTS


def file_name(text: str) -> str:
    """Safe on any file system, and different for different names."""
    return f"{re.sub(r'[^A-Za-z0-9-]', '_', text)[:40]}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"


def _hour_name(hour: int) -> str:
    return datetime.fromtimestamp(hour * 3600, UTC).strftime(_HOUR_FORMAT)


class Store:
    WRITTEN = "written"
    """A file that is touched whenever all that the role has read is on the disk."""

    def __init__(self, folder: Path, keys: Keys) -> None:
        self.folder, self.keys = folder, keys

    def hour_folder(self, hour: int) -> Path:
        """Hours are numbered from 1970."""
        return self.folder / "hours" / _hour_name(hour)

    def box_folder(self, alarm: str) -> Path:
        return self.folder / "boxes" / file_name(alarm)

    def hours(self) -> list[int]:
        found = []
        for folder in (self.folder / "hours").glob("*"):
            with suppress(ValueError):
                found.append(
                    int(datetime.strptime(folder.name, _HOUR_FORMAT).replace(tzinfo=UTC).timestamp()) // 3600
                )
        return sorted(found)

    def segment(self, folder: Path, hour: int, cell: str, part: str) -> Segment:
        name = f"{_hour_name(hour)}.{file_name(cell)}.{part}.{uuid.uuid4().hex[:12]}.avro"
        return Segment(folder / (f"{name}.enc" if self.keys.keys else name), self.keys)

    def files(self, folder: Path, hour: int, cell: str, part: str) -> list[Path]:
        return sorted(folder.glob(f"{_hour_name(hour)}.{file_name(cell)}.{part}.*"))

    def read_file(self, path: Path, damaged: Damaged) -> Iterator[Kept]:
        try:
            with suppress(FileNotFoundError), path.open("rb") as file:  # retention may just have taken it
                yield from read_container(file, path.name, self.keys, damaged)
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None

    def read(
        self,
        cell: str,
        from_us: int,
        to_us: int,
        damaged: Damaged,
        kinds: Collection[type[Kept]] = KINDS,
        box: str | None = None,
    ) -> Iterator[Kept]:
        """In order of time, each once, an hour in memory at a time. Settings start with those in force."""
        told, held = None, None
        for hour in range(from_us // HOUR_US, (to_us - 1) // HOUR_US + 1):
            # The box comes second: retention fills it before it removes the hour.
            folders = [self.hour_folder(hour), *([self.box_folder(box)] if box else [])]
            found = {
                _identity(record): record
                for folder in folders
                for part in {part_of(kind) for kind in kinds}
                for path in self.files(folder, hour, cell, part)
                for record in self.read_file(path, damaged)
                if type(record) in kinds and belongs(record, from_us, to_us)
            }
            for record in sorted(found.values(), key=lambda record: (record.time_us, _RANK[type(record)])):
                if isinstance(record, Settings):
                    held = record
                    continue
                if held and held.setup != told:
                    told = held.setup
                    yield held
                yield record

    def pin(self, pin: Pin) -> None:
        folder = self.box_folder(pin.alarm)
        if not (folder / "pin.json").exists():
            make_folder(folder)
            with (folder / "pin.new").open("w") as file:
                json.dump({"version": _PIN_VERSION} | asdict(pin), file)
                file.flush()
                os.fsync(file.fileno())
            (folder / "pin.new").replace(folder / "pin.json")
            sync_folder(folder)

    def find_pin(self, alarm: str) -> Pin | None:
        path = self.box_folder(alarm) / "pin.json"
        return _read_pin(path) if path.exists() else None

    def pins(self, damaged: Damaged) -> list[Pin]:
        """Oldest first."""
        pins = []
        for path in (self.folder / "boxes").glob("*/pin.json"):
            try:
                pins.append(_read_pin(path))
            except InputError as error:
                damaged(str(error))
        return sorted(pins, key=lambda pin: pin.raised_us)


def belongs(record: Kept, from_us: int, to_us: int) -> bool:
    """Earlier settings may still be in force."""
    return record.time_us < to_us and (from_us <= record.time_us or isinstance(record, Settings))


def _identity(record: Kept) -> Hashable:
    """Delivery is at least once, and a frame may come again from the spool."""
    if isinstance(record, Frame):
        return record.sensor, record.stream.removesuffix(SPOOLED), record.sequence
    if isinstance(record, Features | State | Rates):
        return type(record), record.sensor, record.time_us
    if isinstance(record, Alarm | Alert):
        return type(record), record.id, record.time_us, record.active
    return repr(record)


def _read_pin(path: Path) -> Pin:
    try:
        fields = json.loads(path.read_bytes())
        if (version := fields.pop("version")) > _PIN_VERSION:
            raise InputError(f"{path}: has version {version}, from a later release of cellwatch")
        return Pin(**fields)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path}: cannot be read: {error}") from None
