import io
import math
from dataclasses import replace

import fastavro
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.codec import Codec, DecodeError, all_schemas, from_datum
from schemas.reader import reader_of
from schemas.records import SensorStatus, State
from schemas.writer import writer_of

PRIMITIVES = {
    "null": st.none(),
    "boolean": st.booleans(),
    "int": st.integers(-(2**31), 2**31 - 1),
    "long": st.integers(-(2**63), 2**63 - 1),
    "float": st.floats(-1e38, 1e38) | st.sampled_from([math.nan, math.inf, 0, 45]),
    "double": st.floats(),
    "bytes": st.binary(max_size=300),
    "string": st.text(max_size=80),
}
NEWEST = list({schema.record_class: schema for schema in all_schemas()}.values())
STATE = State(
    cell="A",
    sensor="s",
    kind="doppler",
    time_us=1,
    state="still",
    health="ok",
    quality=1,
    sees_breathing=True,
)


class Datum(dict):
    __getattr__ = dict.__getitem__

    @property
    def values(self):  # a field of Features
        return self["values"]


def values_of(schema):
    match schema:
        case str():
            return PRIMITIVES[schema]
        case list():
            return st.one_of(map(values_of, schema))
        case {"symbols": symbols}:
            return st.sampled_from(symbols)
        case {"items": item}:
            return st.lists(values_of(item), max_size=70)
        case {"values": item}:
            return st.dictionaries(PRIMITIVES["string"], values_of(item), max_size=3)
    return st.fixed_dictionaries({f["name"]: values_of(f["type"]) for f in schema["fields"]}).map(Datum)


@pytest.mark.parametrize("schema", all_schemas(), ids=lambda schema: schema.record_class.__name__)
@given(data=st.data())
def test_the_bytes_are_those_of_fastavro(schema, data):
    datum = data.draw(values_of(schema.parsed))
    fastavro.schemaless_writer(expected := io.BytesIO(), schema.parsed, datum)

    assert writer_of(schema.parsed)(datum) == expected.getvalue()


def by_fastavro(schema, body):
    """As text, in which NaN equals NaN."""
    stream = io.BytesIO(body)
    record = from_datum(schema.record_class, fastavro.schemaless_reader(stream, schema.parsed))
    assert not stream.read()
    return repr(record)


@pytest.mark.parametrize("schema", NEWEST, ids=lambda schema: schema.record_class.__name__)
@given(data=st.data())
def test_the_record_is_that_of_fastavro(schema, data):
    body = writer_of(schema.parsed)(data.draw(values_of(schema.parsed)))
    classes = {cls.__name__: cls for cls in (schema.record_class, SensorStatus)}

    record, end = reader_of(schema.parsed, classes)(body, 0)

    assert (repr(record), end) == (by_fastavro(schema, body), len(body))


def test_damaged_bytes_are_read_or_refused_as_by_fastavro():
    codec, (schema,) = Codec(), [schema for schema in NEWEST if schema.record_class is State]
    whole = codec.encode(replace(STATE, time_us=2**50, conditions=["é"], detail="", heart_bpm=60))[10:]
    changes = [b"", b"\x80\0", b"\xff" * 10, *(bytes([byte]) for byte in (*range(16), 0x7E, 0x80, 0xFF))]
    bodies = [whole[:at] + change + whole[at + 1 :] for at in range(len(whole) + 1) for change in changes]
    for body in bodies + [whole[:at] for at in range(len(whole))]:
        try:
            expected = by_fastavro(schema, body)
        except Exception:
            with pytest.raises(DecodeError):
                codec.decode(schema.header + body)
        else:
            assert repr(codec.decode(schema.header + body)) == expected


def test_an_array_whose_block_gives_its_length_in_bytes_is_read():
    codec, state = Codec(), replace(STATE, conditions=["abc"])
    plain = codec.encode(state)
    sized = plain.replace(b"\x02\x06abc", b"\x01\x08\x06abc")

    assert sized != plain
    assert codec.decode(sized) == state


@pytest.mark.parametrize(
    ("field", "given", "read"),
    [
        ("quality", 1e300, math.inf),
        ("quality", np.float32(0.5), 0.5),
        ("last_breath_us", np.int64(-(2**62) - 1), -(2**62) - 1),
        ("sees_breathing", np.False_, False),
        ("conditions", ("convulsion",), ["convulsion"]),
    ],
)
def test_a_value_that_a_sensor_of_another_package_may_give_is_converted(field, given, read):
    codec = Codec()

    assert getattr(codec.decode(codec.encode(replace(STATE, **{field: given}))), field) == read


@pytest.mark.parametrize("change", [{"state": "asleep"}, {"time_us": 2**63}, {"cell": None}, {"detail": 1}])
def test_a_value_that_does_not_fit_is_refused(change):
    with pytest.raises((ValueError, TypeError, OverflowError)):
        Codec().encode(replace(STATE, **change))
