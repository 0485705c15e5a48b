"""The Confluent wire format, through Confluent's own client against a stand-in for the registry's REST API."""

import json
from contextlib import closing

from aiohttp import web
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer
from confluent_kafka.serialization import MessageField, SerializationContext

from cellwatch.bus.registry import SchemaRegistry
from cellwatch.simulator.server import serve_http
from schemas.codec import Codec
from schemas.records import Command
from tests.live import Background


def test_a_stock_deserializer_and_another_codec_read_what_we_write():
    schemas, subjects = [], []

    async def registry(request):
        if request.method == "POST":
            subjects.append(request.path.split("/")[2])
            schemas.append(json.loads(await request.text())["schema"])
            return web.json_response({"id": len(schemas)})
        return web.json_response({"schema": schemas[int(request.path.split("/")[3]) - 1]})

    command = Command(cell="A-101", action="set_profile", time_us=5, profile="high")
    with closing(Background()) as background:
        url = background.enter(serve_http(registry))
        data = Codec(SchemaRegistry(url)).encode(command)
        context = SerializationContext("cellwatch.commands", MessageField.VALUE)
        deserializer = AvroDeserializer(
            SchemaRegistryClient({"url": url}), conf={"subject.name.strategy.type": "TOPIC"}
        )

        assert (data[:5], subjects) == (b"\x00\x00\x00\x00\x01", ["cellwatch.commands-value"])
        assert Codec(SchemaRegistry(url)).decode(data) == command
        assert deserializer(data, context)["profile"] == "high"
