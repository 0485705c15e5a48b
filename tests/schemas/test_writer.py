import io
import math
from dataclasses import replace

import fastavro
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.codec import Codec, all_schemas
from schemas.records import State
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
