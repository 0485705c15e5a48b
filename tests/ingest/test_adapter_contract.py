"""What every adapter must do, against its simulated device. A newly registered one is tested here by itself."""

import asyncio
from contextlib import AsyncExitStack
from itertools import pairwise

import pytest

from cellwatch import sensors
from cellwatch.simulator.server import in_background
from ingest.adapter import Source
from ingest.framer import Framer
from schemas.codec import Codec
from schemas.records import SECOND_US, now_us

ADAPTERS = [(sensor.name, kind) for sensor in sensors.every() for kind in sensor.adapters]


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.05)


@pytest.mark.live
@pytest.mark.parametrize(("name", "kind"), ADAPTERS)
async def test_frames_come_in_order_and_a_device_that_is_gone_delays_no_other(name, kind):
    sensor, frames = sensors.get(name), []
    adapter, scene = sensor.adapters[kind], next(iter(sensor.simulator.scenes))
    async with AsyncExitStack() as stack:
        async with sensor.simulator.serve(scene, 2, kind, 0) as gone:
            there = await stack.enter_async_context(sensor.simulator.serve(scene, 1, kind, 0))
        sources = [
            Source(adapter.config.model_validate(table | {"id": "s"}), Framer(cell, "s", name))
            for cell, table in (("gone", gone), ("there", there))
        ]
        async with in_background(adapter.run(sources, frames.append)):
            await until(lambda: sum(bool(frame.samples) for frame in frames) >= 2)

    assert {frame.cell for frame in frames if frame.samples} == {"there"}
    assert all(frame.detail for frame in frames if frame.health != "ok")
    assert all(Codec().decode(Codec().encode(frame)) == frame for frame in frames)
    good = [frame for frame in frames if frame.samples]
    assert abs(good[-1].time_us - now_us()) < 60 * SECOND_US
    for before, after in pairwise(good):
        assert (after.stream, after.channels) == (before.stream, before.channels)
        assert after.sequence > before.sequence
        assert after.time_us >= before.unpack()[0][-1]
