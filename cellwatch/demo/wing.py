"""Sets the demo's wing going: simulated devices, a webhook receiver, and `cellwatch run` on them."""

import asyncio
import base64
import os
import secrets
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import aiohttp
import tomli_w
from aiohttp import web

from alerting.access.local_admin import open_admin
from cellwatch import sensors
from cellwatch.roles import STOP_WITHIN_S
from cellwatch.runtime import processes
from cellwatch.sensors.registration import DemoCell, Sensor
from cellwatch.simulator.server import serve_http
from cellwatch.site.model import load
from schemas.records import SECOND_US, now_us

_SECRET_ENV = "CELLWATCH_DEMO_SECRET"
_USER = "demo"
_LINK_S = 7 * 24 * 3600  # it dies sooner, with the demo's folder


@dataclass
class Wing:
    site_file: Path
    log_file: Path
    url: str
    cells: list[tuple[DemoCell, str]] = field(default_factory=list)
    """Each cell, with what happens in it."""
    began_us: dict[str, int] = field(default_factory=dict)
    """When each cell's scene began. The times in its story count from there."""
    calls: list[dict[str, Any]] = field(default_factory=list)
    """The bodies that the webhook receiver has been sent."""
    link: str = field(init=False)
    """Opens the console, signed in."""
    process: processes.Process = field(init=False)

    async def wait_until_ready(self) -> None:
        async with aiohttp.ClientSession() as session:
            while self.process.poll() is None:
                with suppress(aiohttp.ClientError):
                    async with session.get(f"{self.url}/readyz") as answer:
                        if answer.ok:
                            return
                await asyncio.sleep(0.2)


@asynccontextmanager
async def run_wing(folder: Path, bootstrap: str) -> AsyncIterator[Wing]:
    listen = f"127.0.0.1:{processes.free_port(8080)}"
    wing = Wing(folder / "site.toml", folder / "cellwatch.log", f"http://{listen}")

    async def receive(request: web.BaseRequest) -> web.Response:
        wing.calls.append(await request.json())
        return web.Response()

    async with AsyncExitStack() as stack:
        hook = await stack.enter_async_context(serve_http(receive))
        cells: list[dict[str, Any]] = []

        async def begin(scenes: list[tuple[Sensor, DemoCell]]) -> None:
            for sensor, cell in scenes:
                table = await stack.enter_async_context(
                    sensor.require_simulator().serve(cell.scene, cell.seed, cell.adapter, 0)
                )
                wing.began_us[cell.cell] = now_us() - round(cell.ahead_s * SECOND_US)
                unit = f"{cell.cell.partition('-')[0]} wing"
                cells.append(
                    {
                        "id": cell.cell,
                        "unit": unit,
                        "profile": cell.profile,
                        "sensors": [{"id": sensor.name} | table],
                    }
                )
                wing.cells.append((cell, sensor.require_simulator().scenes[cell.scene]))
            wing.cells.sort(key=lambda pair: pair[0].cell)
            site = {
                "site": {"name": "Demo (simulated)"},
                "web": {"listen": listen},
                "kafka": {"bootstrap": bootstrap},
                "rounds": {},
                "cells": sorted(cells, key=lambda cell: str(cell["id"])),
                "routes": [{"kind": "webhook", "url": hook, "secret_env": _SECRET_ENV}],
            }
            wing.site_file.write_text(tomli_w.dumps(site), encoding="utf-8")

        # A scene with an event in it begins only once the site is watching, however slow the machine.
        scenes = [(sensor, cell) for sensor in sensors.every() for cell in sensor.demo]
        await begin([scene for scene in scenes if not scene[1].expected])
        with open_admin(load(wing.site_file).alerting()) as admin:
            admin.accounts.add_user(_USER, "admin", password=None)
            wing.link = admin.link(_USER, _LINK_S)
        os.environ[_SECRET_ENV] = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        log = stack.enter_context(wing.log_file.open("wb"))
        wing.process = processes.spawn(processes.cellwatch_command("run", wing.site_file), log)
        stack.push_async_callback(asyncio.to_thread, processes.stop, [wing.process], STOP_WITHIN_S + 3)
        await wing.wait_until_ready()
        await begin([scene for scene in scenes if scene[1].expected])
        yield wing
