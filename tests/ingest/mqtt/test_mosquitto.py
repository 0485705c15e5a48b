"""Samples, doors and the route on a real broker."""

import asyncio
import itertools
import json
from contextlib import asynccontextmanager

import pytest

from alerting.config import MqttRoute
from alerting.routing.notices import marked_test
from alerting.sinks.kinds import build_sink
from alerting.sinks.sink import DeliveryError
from cellwatch import sensors
from cellwatch.simulator.server import in_background
from ingest.adapter import Source
from ingest.framer import Framer
from ingest.mqtt.doors import DoorConfig, Doors
from schemas.records import now_us
from tests.mosquitto import USERNAME, Mosquitto

pytestmark = pytest.mark.live


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path).running() as running:
        yield running


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.05)


@asynccontextmanager
async def reading(*tables):
    adapter, frames = sensors.get("doppler").adapters["doppler-mqtt"], []
    sources = [
        Source(adapter.config(id="s", kind="doppler-mqtt", **table), Framer(table["topic"], "s", "doppler"))
        for table in tables
    ]
    async with in_background(adapter.run(sources, frames.append)):
        yield frames


def message(phase, late_s=0):
    return json.dumps({"time_ms": now_us() // 1000 - 1000 * late_s, "total_phase": phase})


async def publish(broker, late_s_by_topic):
    async with broker.client() as client:
        for number in itertools.count(1):
            for topic, late_s in late_s_by_topic.items():
                await client.publish(topic, message(number, late_s))
            await asyncio.sleep(0.125)


async def test_a_retained_or_late_message_is_never_fresh_data(broker):
    async with broker.client() as client:
        await client.publish("live", message(-1), qos=1, retain=True)
    async with (
        reading(broker.keys("live"), broker.keys("late")) as frames,
        in_background(publish(broker, {"live": 0, "late": 10})),
    ):
        await until(lambda: {frame.cell for frame in frames} == {"live", "late"})
    phases = [phase for frame in frames if frame.samples for phase in frame.unpack()[1][:, 0]]
    assert min(phases) > 0
    assert {(f.samples, "late" in f.detail) for f in frames if f.cell == "late"} == {(b"", True)}


async def test_a_broker_that_dies_is_reported_and_found_again(tmp_path):
    broker = Mosquitto(tmp_path)
    async with reading(broker.keys("a")) as frames:
        for _ in range(2):
            with broker.running():
                async with in_background(publish(broker, {"a": 0})):
                    await until(lambda: frames and frames[-1].samples)
            await until(lambda: frames[-1].health == "offline")
    assert frames[-1].detail.startswith("the MQTT broker: ")


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"username": "other"}, "refuses the username or the password"),
        ({"ca_file": None}, "certificate was refused"),
        ({"password_file": "missing"}, "password_file cannot be read"),
    ],
)
async def test_a_refusal_has_its_cause(broker, wrong, cause):
    async with reading(broker.keys("a") | wrong) as frames:
        await until(lambda: frames)
    assert cause in frames[0].detail


async def test_a_door_sends_its_commands_and_a_retained_state_sends_none(broker):
    doors, commands = Doors(), []
    doors.send = commands.append
    async with broker.client() as client, asyncio.timeout(60):
        await client.publish("other", "open", qos=1, retain=True)
        doors.follow({cell: DoorConfig(**broker.keys(cell), vacant_minutes=30) for cell in ("door", "other")})
        while not commands:
            await client.publish("door", "open", qos=1)
            await asyncio.sleep(0.1)
        await client.publish("door", "closed", qos=1)
        await until(lambda: len(commands) == 2)
    doors.follow({})
    assert [(c.cell, c.action) for c in commands] == [("door", "set_occupied"), ("door", "set_vacant")]
    assert commands[1].until_us - commands[1].time_us == 1800 * 10**6


def route(broker, username=USERNAME):
    files = {"secret_file": broker.password_file, "ca_file": broker.ca_file}
    return build_sink(MqttRoute(kind="mqtt", broker=broker.url, username=username, **files))


async def test_the_route_delivers_and_a_refusal_is_worth_another_try(broker):
    alert = marked_test("North wing", now_us(), "tester")
    async with broker.client() as client, asyncio.timeout(60):
        await client.subscribe("cellwatch/alerts", qos=1)
        await route(broker).deliver(alert)
        body = json.loads((await anext(client.messages)).payload)
    assert (body["id"], body["type"], body["data"]["site"]) == (alert.id, "test", "North wing")
    with pytest.raises(DeliveryError, match="refuses the username"):
        await route(broker, "other").deliver(alert)
