"""The roles, each of which runs in a process of its own."""

import asyncio
import contextlib
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import Any

from alerting import role as alerting
from cellwatch.bus.connection import keep_connecting
from cellwatch.site import EXTERNAL, Site, sensor_of
from ingest.adapter import SensorConfig, Source
from ingest.framer import Framer

log = logging.getLogger(__name__)

STOP_WITHIN_S = 6.0

Progress = Callable[[], None]


def pulse_file(site: Site, process_id: int) -> Path:
    """A role touches this while it makes progress, so that a stall can be seen from outside it."""
    return site.site.data_dir / "run" / f"{process_id}.pulse"


async def _ingest(site: Site, on_progress: Progress) -> None:
    outbox = (await asyncio.to_thread(keep_connecting, site, on_progress)).outbox
    by_adapter: dict[str, list[Source[SensorConfig]]] = {}
    for cell in site.cells:
        for config in cell.sensors:
            if config.kind != EXTERNAL:
                source = Source(config, Framer(cell.id, config.id, sensor_of(config).name))
                by_adapter.setdefault(config.kind, []).append(source)

    async def keep_running(kind: str, sources: list[Source[SensorConfig]]) -> None:
        while True:
            try:
                await sensor_of(sources[0].config).adapters[kind].run(sources, outbox.send)
            except Exception:  # a fault in one adapter must not blind the others
                log.exception("the %s adapter failed; starting it again", kind)
            await asyncio.sleep(1)

    try:
        async with asyncio.TaskGroup() as tasks:
            for kind, sources in by_adapter.items():
                tasks.create_task(keep_running(kind, sources))
            while True:
                on_progress()
                await asyncio.sleep(1)
    finally:
        outbox.flush(2)


async def _worker(site: Site, on_progress: Progress) -> None:
    from processors.agents import app  # Faust is slow to import, and only this role needs it

    bus = await asyncio.to_thread(keep_connecting, site, on_progress)
    try:
        await app.run(
            site.plans(), app.Wiring(bus.bootstrap, bus.partitions, bus.codec, bus.outbox, on_progress)
        )
    finally:
        bus.outbox.flush(2)


async def _alerting(site: Site, on_progress: Progress) -> None:
    await alerting.run(site.alerting(), lambda: keep_connecting(site, on_progress), on_progress)


ROLES: dict[str, Callable[[Site, Progress], Coroutine[Any, Any, None]]] = {
    "ingest": _ingest,
    "worker": _worker,
    "alerting": _alerting,
}


def run_role(site: Site, name: str) -> None:
    """Run one role in this process until SIGINT or SIGTERM. Raises whatever else ends it."""
    pulse, touched_s = pulse_file(site, os.getpid()), 0.0

    def on_progress() -> None:
        nonlocal touched_s
        if time.monotonic() - touched_s > 0.5:
            touched_s = time.monotonic()
            with contextlib.suppress(OSError):  # a full disk is no reason to stop watching
                pulse.parent.mkdir(parents=True, exist_ok=True)
                pulse.touch()

    def leave_soon(status: int) -> None:
        pulse.unlink(missing_ok=True)
        deadline = threading.Timer(STOP_WITHIN_S, os._exit, [status])  # Faust's shutdown is known to hang
        deadline.daemon = True
        deadline.start()

    async def main() -> None:
        role, told = asyncio.create_task(ROLES[name](site, on_progress)), asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, told.set)
        await asyncio.wait([role, asyncio.create_task(told.wait())], return_when=asyncio.FIRST_COMPLETED)
        leave_soon(0 if told.is_set() else 1)
        role.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await role
        if not told.is_set():
            raise RuntimeError(f"the {name} role ended by itself")

    asyncio.run(main())
