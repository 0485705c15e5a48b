import io
import json
from dataclasses import asdict, fields
from pathlib import Path
from types import SimpleNamespace
from typing import get_args

import fastavro
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.codec import Codec, DecodeError, Schema, all_schemas
from schemas.records import Command, Record
from schemas.topics import topic_of

# Bytes that a release wrote. Never edit these files: a new schema version gets a new one.
SAMPLES = [
    json.loads(line)
    for file in sorted(Path(__file__).parent.glob("samples_v*.jsonl"))
    for line in file.read_text().splitlines()
]
COMMAND = Command(cell="A-101", action="set_occupied", time_us=1)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["record"])
def test_stored_bytes_still_read(sample):
    record = Codec().decode(bytes.fromhex(sample["hex"]))

    assert type(record).__name__ == sample["record"]
    assert sample["fields"].items() <= json.loads(json.dumps(asdict(record), default=bytes.hex)).items()


def test_every_schema_has_a_sample():
    assert {schema.header.hex() for schema in all_schemas()} == {sample["hex"][:20] for sample in SAMPLES}


def test_every_field_is_documented_and_has_a_typed_twin():
    newest = {schema.record_class: json.loads(schema.text) for schema in all_schemas()}

    assert set(newest) == set(get_args(Record))
    for record_class, schema in newest.items():
        assert {field["name"] for field in schema["fields"]} == {field.name for field in fields(record_class)}
        assert all(field.get("doc") for field in [schema, *schema["fields"]])


def test_a_stock_avro_reader_needs_only_the_schema_file():
    (schema,) = (json.loads(schema.text) for schema in all_schemas() if schema.record_class is Command)

    datum = fastavro.schemaless_reader(io.BytesIO(Codec().encode(COMMAND)[10:]), schema)

    assert (datum["cell"], datum["time_us"].year) == ("A-101", 1970)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (None, "neither Avro"),
        (b"{}", "neither Avro"),
        (b"\xc3\x01" + bytes(9), "unknown schema fingerprint"),
        (b"\x00\x00\x00\x00\x01\x00", "no kafka.schema_registry"),
        (Codec().encode(COMMAND)[:-3], "unreadable"),
        (Codec().encode(COMMAND) + b"x", "left over"),
    ],
)
def test_bad_bytes_get_their_cause(data, cause):
    with pytest.raises(DecodeError, match=cause):
        Codec().decode(data)


def from_a_later_release(sample):
    """Written by Avro itself, with two more fields at the end."""
    data = bytes.fromhex(sample["hex"])
    (schema,) = (json.loads(schema.text) for schema in all_schemas() if schema.header == data[:10])
    datum = fastavro.schemaless_reader(io.BytesIO(data[10:]), schema)
    schema["fields"] += [
        {"name": "later", "type": ["null", "string"], "default": None},
        {"name": "more", "type": {"type": "array", "items": "double"}, "default": []},
    ]
    fastavro.schemaless_writer(body := io.BytesIO(), schema, datum | {"later": "new", "more": [1.5]})
    return Schema.parse(json.dumps(schema)), body.getvalue()


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample["record"])
def test_fields_added_by_a_later_release_are_passed_over(sample):
    record, (schema, body) = Codec().decode(bytes.fromhex(sample["hex"])), from_a_later_release(sample)
    registry = SimpleNamespace(fetch=lambda _: schema.text)

    assert Codec().decode(schema.header + body, topic_of(record)) == record
    assert Codec(registry).decode(b"\x00\x00\x00\x00\x07" + body, topic_of(record)) == record
    with pytest.raises(DecodeError, match="unknown schema fingerprint"):
        Codec().decode(schema.header + body[:3], topic_of(record))


@given(st.sampled_from(SAMPLES), st.integers(0, 200), st.binary(max_size=12))
def test_damage_gives_a_record_or_a_decode_error(sample, place, junk):
    data = bytes.fromhex(sample["hex"])
    try:
        record = Codec().decode(data[:place] + junk + data[place + 1 :])
    except DecodeError:
        return
    assert isinstance(record, Record)
