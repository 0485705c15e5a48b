"""Records to bytes and back: Avro single-object encoding, or the Confluent wire format.

A released schema file never changes. Its successor goes into the next `v<n>` folder; the newest one
writes, and every older one still reads. A successor only adds fields at the end, so a record of a later release
reads with the newest schema here.
"""

import io
import json
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol, get_args

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

from schemas.reader import Reader, reader_of
from schemas.records import Alert, Counter, Frame, Record, SensorStatus
from schemas.topics import BACKLOG, all_topics, frames, topic_of
from schemas.writer import writer_of

_SINGLE_OBJECT = b"\xc3\x01"
_CONFLUENT = b"\x00"
_CLASSES: dict[str, type[Record]] = {f"cellwatch.{cls.__name__}": cls for cls in get_args(Record)}


class DecodeError(ValueError):
    """The bytes are not a record that this release can read."""


class RegistryUnavailable(Exception):
    """It may answer later."""


class Registry(Protocol):
    """A Confluent-style schema registry. Both calls may block for a few seconds, and raise RegistryUnavailable."""

    def register(self, subject: str, schema: str) -> int: ...

    def fetch(self, schema_id: int) -> str:
        """Empty for an unknown id."""


def _plain(text: str) -> Any:
    """Without logical types, times stay integers, which is exact and much faster."""
    return json.loads(text, object_hook=lambda node: node["type"] if "logicalType" in node else node)


@dataclass(frozen=True)
class Schema:
    text: str
    parsed: Any
    record_class: type[Record]
    header: bytes
    """What precedes a record of this schema in single-object encoding."""

    @classmethod
    def parse(cls, text: str) -> "Schema":
        plain = _plain(text)
        parsed: Any = fastavro.parse_schema(plain)
        if parsed["name"] not in _CLASSES:
            raise DecodeError(f"{parsed['name']} is not a cellwatch record")
        crc = bytes.fromhex(fingerprint(to_parsing_canonical_form(plain), "CRC-64-AVRO"))
        return cls(text, parsed, _CLASSES[parsed["name"]], _SINGLE_OBJECT + crc)


@cache
def all_schemas() -> tuple[Schema, ...]:
    """Every version of every schema, oldest first."""
    files = sorted(Path(__file__).parent.glob("v*/*.avsc"), key=lambda file: int(file.parent.name[1:]))
    return tuple(Schema.parse(file.read_text(encoding="utf-8")) for file in files)


@cache
def _reader(text: str) -> Reader:
    return reader_of(_plain(text), {cls.__name__: cls for cls in (*_CLASSES.values(), SensorStatus)})


def as_datum(record: Record) -> dict[str, Any]:
    if isinstance(record, Counter):
        return vars(record) | {"sensors": [vars(sensor) for sensor in record.sensors]}
    return vars(record)


def from_datum(record_class: type[Record], datum: dict[str, Any]) -> Record:
    if record_class is Counter:
        datum["sensors"] = [SensorStatus(**sensor) for sensor in datum["sensors"]]
    return record_class(**datum)


class Codec:
    """Writes the Confluent format when given a registry, and reads both formats whenever it can."""

    def __init__(self, registry: Registry | None = None) -> None:
        self._registry = registry
        self._newest = {schema.record_class: schema for schema in all_schemas()}
        self._writers = {cls: writer_of(_plain(schema.text)) for cls, schema in self._newest.items()}
        self._readers = {schema.header: _reader(schema.text) for schema in self._newest.values()}
        self._by_header = {schema.header: schema for schema in all_schemas()}
        self._topic_headers: dict[str, bytes] = {}

    def register(self, topic: str, record_class: type[Record]) -> bytes:
        """The header for a topic's records. Raises RegistryUnavailable."""
        schema = self._newest[record_class]
        if self._registry is None:
            return schema.header
        if topic not in self._topic_headers:
            header = _CONFLUENT + self._registry.register(f"{topic}-value", schema.text).to_bytes(4, "big")
            self._topic_headers[topic], self._by_header[header] = header, schema
        return self._topic_headers[topic]

    def encode(self, record: Record) -> bytes:
        """Without the registry's id it falls back on single-object encoding, which every role reads.

        An alert raises RegistryUnavailable instead: its subscribers could not read that, and it can wait.
        """
        schema = self._newest[type(record)]
        try:
            header = self.register(topic_of(record), type(record)) if self._registry else schema.header
        except RegistryUnavailable:
            if isinstance(record, Alert):
                raise
            header = schema.header
        try:
            return header + self._writers[type(record)](record)
        except Exception:  # an odd value, which fastavro converts or names
            fastavro.schemaless_writer(body := io.BytesIO(), schema.parsed, as_datum(record))
            return header + body.getvalue()

    def decode(self, data: bytes | None, topic: str | None = None) -> Record:
        """Raises DecodeError and nothing else. `topic` says what a record of an unknown schema must be."""
        if not data or not data.startswith((_SINGLE_OBJECT, _CONFLUENT)):
            raise DecodeError("neither Avro single-object encoding nor the Confluent wire format")
        header = data[: 10 if data[0] else 5]
        try:
            quick: Record
            quick, end = self._readers[self._by_header[header].header](data, len(header))
            if end == len(data):
                return quick
        except Exception:  # another schema, or odd bytes, which fastavro reads or names
            pass
        body = io.BytesIO(data[len(header) :])
        try:
            if (writer := self._writer(header)) is None:
                return self._read_unknown(header, body.read(), topic)
            record = self._read(body, writer)
        except DecodeError:
            raise
        except Exception as error:  # fastavro raises many types on damaged bytes
            raise DecodeError(f"unreadable record: {error!r}") from error
        if body.read(1):
            raise DecodeError("bytes are left over after the record")
        return record

    def _read(self, body: io.BytesIO, writer: Schema) -> Record:
        reader = self._newest[writer.record_class]
        datum: Any = fastavro.schemaless_reader(
            body, writer.parsed, None if writer is reader else reader.parsed
        )
        return from_datum(writer.record_class, datum)

    def _read_unknown(self, header: bytes, body: bytes, topic: str | None) -> Record:
        """It begins like one of ours. What is left over are a later release's fields."""
        record_class = _class_on(topic or "")
        for schema in reversed(all_schemas()):
            if schema.record_class is record_class:
                with suppress(Exception):
                    return self._read(io.BytesIO(body), schema)
        if header[0]:
            raise DecodeError(f"unknown schema fingerprint {header[2:].hex()}")
        raise DecodeError(f"unknown schema id {int.from_bytes(header[1:], 'big')}, and the registry is away")

    def _writer(self, header: bytes) -> Schema | None:
        """None if the schema cannot be had."""
        if header not in self._by_header and not header[0]:
            if self._registry is None:
                raise DecodeError("Confluent wire format, but the site file sets no kafka.schema_registry")
            schema_id = int.from_bytes(header[1:], "big")
            with suppress(RegistryUnavailable):
                if not (text := self._registry.fetch(schema_id)):
                    raise DecodeError(f"the schema registry has no schema {schema_id}")
                self._by_header[header] = Schema.parse(text)
        return self._by_header.get(header)


def _class_on(topic: str) -> type[Record] | None:
    if topic == BACKLOG or topic.startswith(frames("").name):
        return Frame
    return next((known.record_class for known in all_topics([]) if known.name == topic), None)
