"""The alerting role alone, on a local broker, under made-up records of many cells. About 90 s; Linux only.

python benchmarks/alert_delivery.py [CELLS]
"""

import asyncio
import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import aiohttp
import tomli_w
from aiohttp import web

from alerting.access.local_admin import open_admin
from cellwatch.bus.broker import local_broker
from cellwatch.runtime import processes
from cellwatch.simulator.server import in_background, serve_http
from cellwatch.site.connection import connect
from cellwatch.site.model import Site, load
from schemas.bus import Outbox
from schemas.records import Alarm, Counter, Features, SensorStatus, State, now_us

CELLS = [f"C-{number}" for number in range(int(sys.argv[1]) if sys.argv[1:] else 1000)]
_SENSOR: dict[str, Any] = {"sensor": "wall", "kind": "doppler"}


class Receiver:
    def __init__(self) -> None:
        self.raised: list[tuple[float, dict[str, Any]]] = []

    async def handle(self, request: web.BaseRequest) -> web.Response:
        body = await request.json()
        if body["type"] == "alarm.raised":
            self.raised.append((time.monotonic(), body["data"]))
        return web.Response()

    async def time_of(self, wanted: Callable[[dict[str, Any]], bool]) -> float:
        async with asyncio.timeout(60):
            while not (times_s := [time_s for time_s, data in self.raised if wanted(data)]):
                await asyncio.sleep(0.05)
        return times_s[0]


async def publish(outbox: Outbox) -> None:
    """A counter, a state and features for each cell, every second."""
    start_s = time.monotonic()
    for step in range(10**9):
        for cell in CELLS[step % 20 :: 20]:
            when: dict[str, Any] = {"cell": cell, "time_us": now_us()}
            outbox.send(Features(**when, **_SENSOR, values={"a": 1, "b": 2, "c": 3}, waveform=[0.5] * 10))
            outbox.send(State(**when, **_SENSOR, state="still", health="ok", quality=1, sees_breathing=True))
            outbox.send(
                Counter(
                    **when, level="well", state="still", since_breath_s=2, profile="standard", warning_s=20,
                    alarm_s=45, breathing_bpm=12 + step // 100 % 4, breathing_quality=1, heart_bpm=60,
                    heart_quality=1, alarms=[], vacant_until_us=None, sensors=[SensorStatus(id="wall", health="ok")],
                )
            )  # fmt: skip
        await asyncio.sleep(max(0, start_s + (step + 1) / 20 - time.monotonic()))


async def look(url: str, token: str) -> None:
    """One console on a cell's page, and a scrape every 15 s."""
    headers, scraped_s = {"Authorization": f"Bearer {token}"}, 0.0
    async with aiohttp.ClientSession(headers=headers) as client:
        while True:
            with suppress(aiohttp.ClientConnectorError):
                async for _ in (await client.get(f"{url}/api/v1/events?cell=C-1")).content.iter_any():
                    if time.monotonic() - scraped_s > 15:
                        scraped_s = time.monotonic()
                        await (await client.get(f"{url}/metrics")).read()
            await asyncio.sleep(0.5)


def raise_alarm(outbox: Outbox, cell: str) -> float:
    times: dict[str, Any] = dict.fromkeys(("raised_us", "time_us"), now_us())
    outbox.send(
        Alarm(
            id=cell,
            cell=cell,
            kind="no_breathing",
            active=True,
            life=True,
            priority="high",
            detail="",
            **times,
        )
    )
    return time.monotonic()


def cpu_s(process_id: int) -> float:
    fields = Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def measure(outbox: Outbox, process_id: int, port: int) -> None:
    receiver, delays_s = Receiver(), []
    async with AsyncExitStack() as load_on:
        await load_on.enter_async_context(in_background(publish(outbox)))
        async with serve_http(receiver.handle, port):
            raise_alarm(outbox, CELLS[0])
            await receiver.time_of(lambda data: data["cell"] == CELLS[0])
            start_s, start_cpu_s = time.monotonic(), cpu_s(process_id)
            for cell in CELLS[1:31]:
                sent_s = raise_alarm(outbox, cell)
                delays_s.append(await receiver.time_of(lambda data, cell=cell: data["cell"] == cell) - sent_s)
                await asyncio.sleep(0.9)
            print(f"CPU: {(cpu_s(process_id) - start_cpu_s) / (time.monotonic() - start_s):.0%} of one core")
            print(
                f"alarm record to webhook: median {statistics.median(delays_s):.2f} s, longest {max(delays_s):.2f} s"
            )
        raise_alarm(outbox, CELLS[-1])
        await asyncio.sleep(20)
        async with serve_http(receiver.handle, port):
            back_s = time.monotonic()
            delay_s = await receiver.time_of(lambda data: data["cell"] == CELLS[-1]) - back_s
            print(f"receiver down for 20 s, from its return to the alert: {delay_s:.1f} s")
            await load_on.aclose()
            stopped_s = time.monotonic()
            delay_s = await receiver.time_of(lambda data: data["kind"] == "not_monitored") - stopped_s
            await asyncio.sleep(6)
            sizes = [len(data["cells"]) for _, data in receiver.raised if data["kind"] == "not_monitored"]
            print(f"counters stop: {len(sizes)} alert after {delay_s:.1f} s, for {sizes} cells")


@contextmanager
def alerting(folder: Path, port: int) -> Iterator[tuple[Site, Outbox, int]]:
    """The site, a way to send it records, and its role's process id. Its webhook goes to `port`."""
    sensors = [{"id": "wall", "kind": "external", "sensor": "doppler"}]
    settings = {
        "site": {"name": "Benchmark"},
        "web": {"listen": f"127.0.0.1:{processes.free_port()}"},
        "cells": [{"id": cell, "sensors": sensors} for cell in CELLS],
        "routes": [{"kind": "webhook", "url": f"http://127.0.0.1:{port}/", "secret_env": "HOOK_SECRET"}],
    }
    (folder / "site.toml").write_text(tomli_w.dumps(settings))
    os.environ["HOOK_SECRET"] = "whsec_" + os.urandom(16).hex()
    site = load(folder / "site.toml")
    with local_broker(site.site.data_dir) as broker, (folder / "log").open("wb") as log:
        print(f"{len(CELLS)} cells on {broker.description}")
        outbox = connect(site).outbox
        role = processes.spawn(
            processes.cellwatch_command("run", folder / "site.toml", "--role", "alerting"), log
        )
        try:
            yield site, outbox, role.pid
        finally:
            processes.stop([role], 10)


async def main(folder: Path) -> None:
    with alerting(folder, port := processes.free_port()) as (site, outbox, process_id):
        with open_admin(site.alerting()) as admin:
            token = admin.accounts.add_token("screen", "viewer")
        async with in_background(look(site.web.url, token)):
            await measure(outbox, process_id, port)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(main(Path(name)))
