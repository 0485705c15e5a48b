"""The MQTT connection, against the simulator's broker."""

import asyncio
import time

from cellwatch.simulator.modules.wires import Firmware, on_mqtt
from schemas import mqtt


async def test_a_goodbye_just_as_a_ping_is_due_logs_no_error(monkeypatch, caplog):
    monkeypatch.setattr(mqtt, "_KEEPALIVE_S", 1)

    async def leave_after(turns):
        async with mqtt.connected(url, None, None, None):
            if await together.wait() == 0:
                time.sleep(1.1)  # a busy process
            for _ in range(turns):
                await asyncio.sleep(0)

    together = asyncio.Barrier(5)
    async with on_mqtt(Firmware(), "a/topic") as url:
        await asyncio.gather(*map(leave_after, range(together.parties)))

    assert [record.getMessage() for record in caplog.records] == []
