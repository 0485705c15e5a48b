"""The ingest role: every adapter, and the uplink that takes their frames to the bus."""

import asyncio
import logging
import threading
import time

from cellwatch.roles.context import RoleContext
from cellwatch.site.model import EXTERNAL, Site, sensor_of
from ingest.adapter import Publish, SensorConfig, Source
from ingest.framer import Framer
from ingest.spool import Spool
from ingest.twins import TwinGuard
from ingest.uplink import Uplink

log = logging.getLogger(__name__)

Device = tuple[str, str]
Members = list[tuple[str, SensorConfig]]


class Devices:
    """A task for each device, so that a change to one cell touches only the devices that it is on."""

    def __init__(self, publish: Publish) -> None:
        self._twins = TwinGuard(publish)
        self._running: dict[Device, tuple[Members, asyncio.Task[None]]] = {}

    async def follow(self, site: Site) -> None:
        wanted: dict[Device, Members] = {}
        for cell in site.cells:
            for config in cell.sensors:
                if config.kind != EXTERNAL:
                    wanted.setdefault((config.kind, config.device()), []).append((cell.id, config))
        self._twins.follow(member for members in wanted.values() for member in members)
        await self.stop([key for key, (members, _) in self._running.items() if wanted.get(key) != members])
        for key, members in wanted.items():
            if key not in self._running:
                self._running[key] = (members, asyncio.create_task(self._serve(members)))

    async def stop(self, keys: list[Device] | None = None) -> None:
        tasks = [self._running.pop(key)[1] for key in (list(self._running) if keys is None else keys)]
        for task in tasks:
            task.cancel()
        if tasks:
            await asyncio.wait(tasks, timeout=3)

    async def _serve(self, members: Members) -> None:
        kind, sensor = members[0][1].kind, sensor_of(members[0][1])
        sources = [Source(config, Framer(cell, config.id, sensor.name)) for cell, config in members]
        while True:
            try:
                await sensor.adapters[kind].run(sources, self._twins.publish)
            except Exception:  # a fault in one adapter must not blind the others
                log.exception("the %s adapter of %s failed; starting it again", kind, members[0][0])
            await asyncio.sleep(1)


async def run(context: RoleContext) -> None:
    settings = context.site.site
    uplink = Uplink(Spool(settings.data_dir / "spool", settings.spool_mb * 10**6), time.monotonic)
    devices, stopping = Devices(uplink.publish), threading.Event()

    def pump() -> None:
        while not stopping.wait(0.05):
            uplink.pump()
            pumped.set()
        uplink.pump()

    async def connect() -> None:
        uplink.outbox = (await context.connect()).outbox

    async def report_progress() -> None:
        while True:
            if pumped.is_set():
                pumped.clear()
                context.on_progress()
            await asyncio.sleep(0.5)

    pumped = threading.Event()
    try:
        async with asyncio.TaskGroup() as tasks:
            for work in (asyncio.to_thread(pump), connect(), report_progress()):
                tasks.create_task(work)
            await devices.follow(context.site)
            async for site in context.changes():
                await devices.follow(site)
    finally:
        stopping.set()
        await devices.stop()
