"""The Confluent wire format, through Confluent's own client against a stand-in for the registry's REST API."""

import json
from contextlib import closing
from types import SimpleNamespace

import pytest
from aiohttp import web
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from alerting.routing.notices import marked_test
from cellwatch.bus.registry import SchemaRegistry
from cellwatch.checks.broker import check_registry
from cellwatch.simulator.server import serve_http
from schemas.codec import Codec, DecodeError, RegistryUnavailable
from schemas.records import Command
from schemas.topics import COMMANDS
from tests.live import Background, wait_until

COMMAND = Command(cell="A-101", action="set_profile", time_us=5, profile="high")


@pytest.fixture
def registry():
    state = SimpleNamespace(schemas=[], subjects=[], is_up=True)

    async def answer(request):
        if not state.is_up:
            return web.Response(status=503)
        if request.method == "POST":
            state.subjects.append(request.path.split("/")[2])
            state.schemas.append(json.loads(await request.text())["schema"])
            return web.json_response({"id": len(state.schemas)})
        if (number := int(request.path.split("/")[3])) > len(state.schemas):
            return web.json_response({"error_code": 40403, "message": "Schema not found"}, status=404)
        return web.json_response({"schema": state.schemas[number - 1]})

    with closing(Background()) as background:
        state.url = background.enter(serve_http(answer))
        yield state


def test_a_stock_deserializer_and_another_codec_read_what_we_write(registry):
    data = Codec(SchemaRegistry(registry.url)).encode(COMMAND)
    context = SerializationContext("cellwatch.commands", MessageField.VALUE)
    deserializer = AvroDeserializer(
        SchemaRegistryClient({"url": registry.url}), conf={"subject.name.strategy.type": "TOPIC"}
    )

    assert (data[:5], registry.subjects) == (b"\x00\x00\x00\x00\x01", ["cellwatch.commands-value"])
    assert Codec(SchemaRegistry(registry.url)).decode(data) == COMMAND
    assert deserializer(data, context)["profile"] == "high"
    with pytest.raises(DecodeError, match="no schema 9"):
        Codec(SchemaRegistry(registry.url)).decode(data[:4] + b"\x09" + data[5:], COMMANDS.name)


def test_a_role_that_restarts_in_an_outage_uses_the_ids_that_it_had(registry, tmp_path):
    alert = marked_test("North wing", 5, "admin")
    before = Codec(SchemaRegistry(registry.url, tmp_path / "ids.json")).encode(alert)
    registry.is_up = False

    assert Codec(SchemaRegistry(registry.url, tmp_path / "ids.json")).encode(alert) == before
    assert check_registry(registry.url).outcome == "FAILED"


def test_a_new_role_in_an_outage_reads_and_writes_and_holds_only_alerts_back(registry, tmp_path):
    written = Codec(SchemaRegistry(registry.url)).encode(COMMAND)
    registry.is_up = False
    (tmp_path / "ids.json").write_bytes(bytes(50))
    codec = Codec(SchemaRegistry(registry.url, tmp_path / "ids.json"))

    assert codec.decode(written, COMMANDS.name) == COMMAND
    assert codec.encode(COMMAND) == Codec().encode(COMMAND)
    with pytest.raises(RegistryUnavailable):
        codec.encode(marked_test("North wing", 5, "admin"))

    registry.is_up = True
    wait_until(lambda: codec.encode(COMMAND)[0] == 0, "the Confluent format again")
