"""Reads the bus into the service. Each stream has its own thread, so that alarms never queue behind readings."""

import asyncio
import logging
import math
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

from alerting.errors import Unavailable
from alerting.runtime.threads import in_own_thread
from alerting.service import AlertService
from schemas import topics
from schemas.bus import Bus, Inbox

log = logging.getLogger(__name__)

_GROUP = "cellwatch-alerts"
_POLL_S = 0.3
_GATHER_S = 0.1  # readings cost less in batches
_FULL_BATCH = 500
_BEHIND_S = 2  # of nothing but full batches of readings; waveforms are then left out


async def feed(service: AlertService, connect: Callable[[], Bus]) -> None:
    bus = await in_own_thread(connect)
    service.publisher.outbox, service.watchdog.bus_connected = bus.outbox, True
    full_since_s = math.inf

    async def commit_once_safe(inbox: Inbox, _: int) -> None:
        with suppress(Unavailable):  # uncommitted, they come again after a restart
            await service.journal.sync(0.5)
            inbox.commit()

    async def commit_at_leisure(inbox: Inbox, count: int) -> None:
        if count:
            await commit_once_safe(inbox, count)
            await asyncio.sleep(0 if count >= _FULL_BATCH else 1)  # nearly all are the workers' ticks

    async def gather(_: Inbox, count: int) -> None:
        await asyncio.sleep(0 if count >= _FULL_BATCH else _GATHER_S)

    async def gather_readings(inbox: Inbox, count: int) -> None:
        nonlocal full_since_s
        full_since_s = min(full_since_s, time.monotonic()) if count >= _FULL_BATCH else math.inf
        await gather(inbox, count)

    def has_time(_: object) -> bool:
        return time.monotonic() - full_since_s < _BEHIND_S

    alarms = partial(bus.inbox, [topics.ALARMS.name], _GROUP, "beginning")
    commands = partial(bus.inbox, [topics.COMMANDS.name], _GROUP)
    readings = partial(bus.inbox, [topics.COUNTERS.name, topics.STATES.name, topics.DEAD_LETTERS.name])
    features = partial(bus.inbox, [topics.FEATURES.name], keep=has_time)
    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(_keep_reading(service, alarms, commit_once_safe))
        tasks.create_task(_keep_reading(service, commands, commit_at_leisure))
        tasks.create_task(_keep_reading(service, readings, gather_readings))
        tasks.create_task(_keep_reading(service, features, gather))
        tasks.create_task(_send_orders(service))


async def _send_orders(service: AlertService) -> None:
    queued = service.orders.queued
    while True:
        with suppress(Unavailable):
            while queued:
                await service.publisher.publish(queued[0])
                queued.popleft()
        await asyncio.sleep(_POLL_S)


async def _keep_reading(
    service: AlertService,
    open_inbox: Callable[[], Inbox],
    after_batch: Callable[[Inbox, int], Awaitable[None]],
) -> None:
    thread, run = ThreadPoolExecutor(1, "inbox"), asyncio.get_running_loop().run_in_executor
    while True:
        inbox: Inbox | None = None
        try:
            while True:
                if inbox is None:
                    inbox = await run(thread, open_inbox)
                batch = await run(thread, inbox.poll, _POLL_S)
                for record in batch:
                    try:
                        service.on_record(record)
                    except Exception:  # one odd record must not cost the ones after it
                        log.exception("a %s record could not be used", type(record).__name__)
                await after_batch(inbox, len(batch))
        except Exception:
            log.exception("reading the bus failed; starting again")
        finally:
            if inbox:
                thread.submit(inbox.close)  # in its thread, after any poll that is still running
        await asyncio.sleep(0.5)
