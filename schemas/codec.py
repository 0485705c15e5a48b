"""Records to bytes and back: Avro single-object encoding, or the Confluent wire format.

A released schema file never changes. Its successor goes into the next `v<n>` folder; the newest one
writes, and every older one still reads.
"""

import io
import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Protocol, get_args

import fastavro
from fastavro.schema import fingerprint, to_parsing_canonical_form

from schemas.records import Counter, Record, SensorStatus
from schemas.topics import topic_of

_SINGLE_OBJECT = b"\xc3\x01"
_CONFLUENT = b"\x00"
_CLASSES: dict[str, type[Record]] = {f"cellwatch.{cls.__name__}": cls for cls in get_args(Record)}


class DecodeError(ValueError):
    """The bytes are not a record that this release can read."""


class Registry(Protocol):
    """A Confluent-style schema registry. Both calls block."""

    def register(self, subject: str, schema: str) -> int: ...

    def fetch(self, schema_id: int) -> str: ...


@dataclass(frozen=True)
class Schema:
    text: str
    parsed: Any
    record_class: type[Record]
    header: bytes
    """What precedes a record of this schema in single-object encoding."""

    @classmethod
    def parse(cls, text: str) -> "Schema":
        # Without logical types fastavro leaves times as integers, which is exact and much faster.
        plain = json.loads(text, object_hook=lambda node: node["type"] if "logicalType" in node else node)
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
        self._by_header = {schema.header: schema for schema in all_schemas()}
        self._topic_headers: dict[str, bytes] = {}

    def register(self, topic: str, record_class: type[Record]) -> bytes:
        """The header for a topic's records. Call it at start-up, so that a registry outage stops nothing."""
        schema = self._newest[record_class]
        if self._registry is None:
            return schema.header
        if topic not in self._topic_headers:
            header = _CONFLUENT + self._registry.register(f"{topic}-value", schema.text).to_bytes(4, "big")
            self._topic_headers[topic], self._by_header[header] = header, schema
        return self._topic_headers[topic]

    def encode(self, record: Record) -> bytes:
        out = io.BytesIO()
        out.write(self.register(topic_of(record), type(record)))
        fastavro.schemaless_writer(out, self._newest[type(record)].parsed, as_datum(record))
        return out.getvalue()

    def decode(self, data: bytes | None) -> Record:
        """Raises DecodeError and nothing else."""
        if not data or not data.startswith((_SINGLE_OBJECT, _CONFLUENT)):
            raise DecodeError("neither Avro single-object encoding nor the Confluent wire format")
        body = io.BytesIO(data)
        try:
            writer = self._writer(body.read(10 if data[0] else 5))
            reader = self._newest[writer.record_class]
            datum: Any = fastavro.schemaless_reader(
                body, writer.parsed, None if writer is reader else reader.parsed
            )
        except DecodeError:
            raise
        except Exception as error:  # fastavro raises many types on damaged bytes
            raise DecodeError(f"unreadable record: {error!r}") from error
        if body.read(1):
            raise DecodeError("bytes are left over after the record")
        return from_datum(writer.record_class, datum)

    def _writer(self, header: bytes) -> Schema:
        if header not in self._by_header:
            if header[0]:
                raise DecodeError(f"unknown schema fingerprint {header[2:].hex()}")
            if self._registry is None:
                raise DecodeError("Confluent wire format, but the site file sets no kafka.schema_registry")
            self._by_header[header] = Schema.parse(self._registry.fetch(int.from_bytes(header[1:], "big")))
        return self._by_header[header]
