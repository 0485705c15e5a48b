"""Records in Avro object container files."""

import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any, cast, get_args

import fastavro
from fastavro.write import Writer

from cellwatch.archive.cipher import Keys, Sealer, plain_chunks
from schemas.codec import all_schemas, as_datum, from_datum
from schemas.errors import InputError
from schemas.records import Alarm, Alert, Command, Counter, Features, Frame, Rates, State

VERSION = 1
_VERSION_KEY = "cellwatch.archive"


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a cell was set up from this time on, as the JSON of a `CellSetup`."""

    cell: str
    time_us: int
    setup: str


# Cause before effect: records of the same moment are read in this order.
Kept = Settings | Frame | Features | State | Rates | Command | Alarm | Counter | Alert
KINDS: tuple[type[Kept], ...] = get_args(Kept)
Damaged = Callable[[str], None]

_BY_NAME = {f"cellwatch.{kind.__name__}": kind for kind in KINDS}
_SETTINGS_SCHEMA = {
    "type": "record",
    "namespace": "cellwatch",
    "name": "Settings",
    "fields": [
        {"name": "cell", "type": "string"},
        {"name": "time_us", "type": "long"},
        {"name": "setup", "type": "string"},
    ],
}


def alarm_id(record: Alarm | Alert) -> str:
    return record.alarm_id if isinstance(record, Alert) else record.id


@cache
def _schema() -> Any:
    """A union of the bus's newest schemas, in which each shared enum is defined once."""
    defined: set[str] = set()

    def plain(node: dict[str, Any]) -> Any:
        node.pop("doc", None)
        if node.get("type") == "enum":
            if node["name"] in defined:
                return node["name"]
            defined.add(node["name"])
        return node["type"] if "logicalType" in node else node

    newest = {schema.record_class: schema.text for schema in all_schemas()}
    texts = [text for kind, text in newest.items() if kind in KINDS]
    return [_SETTINGS_SCHEMA, *(json.loads(text, object_hook=plain) for text in texts)]


class Encoder:
    """Turns records into the next bytes of one container. The first call's include the header."""

    def __init__(self) -> None:
        self._buffer = io.BytesIO()
        self._writer = Writer(self._buffer, _schema(), "deflate", 1 << 20, {_VERSION_KEY: str(VERSION)})

    def encode(self, records: Iterable[Kept]) -> bytes:
        for record in records:
            datum = vars(record) if isinstance(record, Settings) else as_datum(record)
            self._writer.write(cast(Any, (f"cellwatch.{type(record).__name__}", datum)))
        self._writer.flush()
        data = self._buffer.getvalue()
        self._buffer.seek(0)
        self._buffer.truncate()
        return data


class Segment:
    """A new file. It is open only during an append, so a site's size is not bound by its file handles."""

    def __init__(self, path: Path, keys: Keys) -> None:
        self._path, self._encoder, self._size = path, Encoder(), 0
        self._sealer = Sealer(keys.keys[0]) if keys.keys else None

    def append(self, records: Iterable[Kept]) -> None:
        """Returns once they are on the disk. After an OSError the segment must not be used again."""
        data = self._encoder.encode(records)
        data = self._sealer.seal(data) if self._sealer else data
        new = not self._size
        if new:
            make_folder(self._path.parent)
        flags = os.O_WRONLY | (os.O_CREAT | os.O_EXCL if new else os.O_APPEND)
        with os.fdopen(os.open(self._path, flags, 0o600), "wb") as file:
            try:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            except OSError:
                if new:
                    self._path.unlink()
                raise
        if new:
            sync_folder(self._path.parent)
        self._size += len(data)


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir(0o700, exist_ok=True)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    handle = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(handle)
    finally:
        os.close(handle)


class _Joined:
    """Chunks as a file for fastavro, which remembers whether it ran out."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._held, self.ran_out = chunks, bytearray(), False

    def read(self, size: int) -> bytes:
        while len(self._held) < size and not self.ran_out:
            chunk = next(self._chunks, None)
            self._held += chunk or b""
            self.ran_out = chunk is None
        data = bytes(self._held[:size])
        del self._held[:size]
        return data


def read_container(file: IO[bytes], name: str, keys: Keys, damaged: Damaged) -> Iterator[Kept]:
    """All that can be read. An end torn by a crash, or still being written, does not count as damage."""
    joined = _Joined(plain_chunks(file, name, keys, damaged))
    try:
        reader = fastavro.reader(cast(IO[bytes], joined), return_record_name=True)
        if (version := int(reader.metadata[_VERSION_KEY])) > VERSION:
            raise InputError(f"{name}: has version {version}, from a later release of cellwatch")
        for kind_name, datum in cast(Iterable[tuple[str, dict[str, Any]]], reader):
            kind: Any = _BY_NAME[kind_name]
            yield cast(Kept, from_datum(kind, datum))
    except (InputError, OSError):
        raise
    except Exception as error:  # fastavro raises many types on damaged bytes
        if not joined.ran_out:
            damaged(f"{name}: damaged ({type(error).__name__}); the rest of it is left out")
