"""The ingest role: every adapter, and the uplink that takes their frames to the bus."""

import asyncio
import logging
import threading
import time

from cellwatch.roles.context import RoleContext
from cellwatch.roles.sharing import Device, Members, Share, devices_of
from cellwatch.site.model import sensor_of
from ingest.adapter import Publish, Source
from ingest.framer import Framer
from ingest.mqtt.doors import Doors
from ingest.spool import Spool
from ingest.twins import TwinGuard
from ingest.uplink import Uplink

log = logging.getLogger(__name__)


class Devices:
    """A task for each device, so that a change to one cell touches only the devices that it is on."""

    def __init__(self, publish: Publish) -> None:
        self._twins = TwinGuard(publish)
        self._running: dict[Device, tuple[Members, asyncio.Task[None]]] = {}

    async def follow(self, wanted: dict[Device, Members]) -> None:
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
    doors, stopping = Doors(), threading.Event()

    def pump() -> None:
        while not stopping.wait(0.05):
            uplink.pump()
            pumped.set()
        uplink.pump()

    async def connect() -> None:
        uplink.outbox = (await context.connect()).outbox
        doors.send = uplink.outbox.send

    async def report_progress() -> None:
        while True:
            if pumped.is_set():
                pumped.clear()
                context.on_progress()
            await asyncio.sleep(0.5)

    pumped = threading.Event()
    try:
        async with asyncio.TaskGroup() as tasks:
            for work in (
                asyncio.to_thread(pump),
                connect(),
                report_progress(),
                _read(context, uplink.publish, doors),
            ):
                tasks.create_task(work)
    finally:
        stopping.set()


async def _read(context: RoleContext, publish: Publish, doors: Doors) -> None:
    site, changed = context.site, asyncio.Event()
    share = Share(context.host) if site.standby else None
    devices = Devices(share.unless_stale(publish) if share else publish)

    async def follow_site() -> None:
        nonlocal site
        async for newer in context.changes():
            site = newer
            changed.set()

    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(follow_site())
            if share and site.standby:
                tasks.create_task(share.keep(site.kafka, site.standby, changed))
            while True:
                changed.clear()
                doors.follow({cell.id: cell.door for cell in site.cells if cell.door})
                await devices.follow(share.devices(site) if share else devices_of(site))
                await changed.wait()
    finally:
        doors.follow({})
        await devices.stop()
