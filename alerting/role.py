"""The alerting role. It starts, serves and delivers whether or not the bus and the disk are there."""

import asyncio
import fcntl
import logging
import os
import threading
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from alerting.access.authenticator import site_tokens
from alerting.api.server import listen, tls_context
from alerting.bus.feed import feed
from alerting.config import Config, Units
from alerting.errors import Unavailable
from alerting.journal.layout import MIGRATIONS
from alerting.routing.router import units_without_a_route
from alerting.runtime.clock import Clock
from alerting.runtime.database import STORAGE_ERRORS, open_to_read, version_of
from alerting.service import AlertService
from alerting.sinks.kinds import build_sinks
from alerting.standby.fence import Fence, FencedBus, FencedSink
from alerting.standby.host import Host
from alerting.standby.night import keeping_night
from alerting.standby.rows import leave_standby
from schemas.bus import Bus
from schemas.errors import InputError

log = logging.getLogger(__name__)

_TICK_S, _SLOWEST_TICK_S = 0.5, 1.5
_TICKS_SHARE = 0.04  # of the time; a tick looks at every cell, and alarms wait meanwhile


def check(config: Config) -> None:
    """Raises InputError for what would stop the role from starting, or would send alerts nowhere."""
    build_sinks(config)
    site_tokens(config.web)
    tls_context(config.web)
    known = sorted({unit for unit in config.units.values() if unit})
    named = {f"routes[{number}]": route.units for number, route in enumerate(config.routes, 1)}
    for place, units in (named | {"rounds": config.rounds.units if config.rounds else None}).items():
        for unit in units or ():
            if unit not in known:
                choices = f"Choose from {', '.join(known)}" if known else "Give the cells a unit"
                raise InputError(f"{place}.units: no cell is in {unit!r}. {choices}")
    with suppress(*STORAGE_ERRORS), closing(open_to_read(config.journal_file)) as connection:
        version_of(connection, config.journal_file, MIGRATIONS)


async def run(
    config: Config,
    connect: Callable[[], Bus],
    on_progress: Callable[[], None],
    changes: AsyncIterator[Units] | None = None,
    host: Host | None = None,
) -> None:
    """Run until cancelled. `connect` blocks until the bus is there; `changes` gives each new set of cells.

    With a `host` there are others, and a service is made anew from the files for each term of this one.
    """
    service: AlertService | None = None
    connecting, found = threading.Lock(), cache(connect)

    async def follow(changes: AsyncIterator[Units]) -> None:
        nonlocal config
        async for units in changes:
            config = replace(config, units=units)
            if service:
                service.set_cells(units)

    def connect_once() -> Bus:
        with connecting:
            return found()

    async def act(host: Host, fence: Fence) -> None:
        nonlocal service
        sinks = {name: FencedSink(sink, fence) for name, sink in build_sinks(config).items()}
        service = AlertService(config, sinks, Clock())
        service.watchers.append(host.findings)
        host.attach(service.journal)
        try:
            await serve(service, lambda: FencedBus(connect_once(), fence), on_progress, True, fence.is_open)
        finally:
            service = None

    with sole_use(config.data_dir):
        following = changes and asyncio.create_task(follow(changes))
        try:
            if host:
                with keeping_night(config.data_dir, connect_once, lambda: service is None):
                    await host.run(partial(act, host), on_progress)
            else:
                leave_standby(config.journal_file, config.accounts_file)
                service = AlertService(config, build_sinks(config), Clock())
                await serve(service, connect, on_progress, farewell=True)
        finally:
            if following:
                following.cancel()


async def serve(
    service: AlertService,
    connect: Callable[[], Bus],
    on_progress: Callable[[], None],
    farewell: bool = False,
    may_act: Callable[[], bool] = lambda: True,
) -> None:
    """With `farewell`, being cancelled while it may act means that the site stops, and the routes are told."""
    _warn_of_gaps(service.config)
    service.journal.record("site.started", cells=len(service.wall.cells), routes=list(service.router.routes))
    service.night.start()
    try:
        async with listen(service), asyncio.TaskGroup() as tasks:
            tasks.create_task(service.router.run())
            tasks.create_task(feed(service, connect))
            tasks.create_task(_keep_writing(service))
            while True:
                before_s = time.thread_time()
                if may_act():
                    service.tick()
                on_progress()
                spaced_s = (time.thread_time() - before_s) / _TICKS_SHARE
                await asyncio.sleep(min(max(spaced_s, _TICK_S), _SLOWEST_TICK_S))
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from None
    except asyncio.CancelledError:
        if farewell and may_act():
            await service.say_farewell()
        raise
    finally:
        service.journal.record("site.stopped" if may_act() else "standby.stepped_down")
        await service.close()


async def _keep_writing(service: AlertService) -> None:
    while True:
        try:
            await service.journal.sync()
        except Unavailable:  # the service raises the alarm
            await asyncio.sleep(1)
        await asyncio.sleep(0.2)


@contextmanager
def sole_use(data_dir: Path) -> Iterator[None]:
    """Two roles on one journal would each lose the other's acknowledgements. Locking a folder needs no space."""
    data_dir.mkdir(parents=True, exist_ok=True)
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another alerting role is already running from {data_dir}") from None
        except OSError as error:
            log.warning("%s cannot be locked (%s); run only one alerting role", data_dir, error.strerror)
        yield
    finally:
        os.close(folder)


def _warn_of_gaps(config: Config) -> None:
    for unit in units_without_a_route(config) if config.routes else ():
        log.warning("no route of tier 1 takes no_breathing alarms from %s", unit or "cells with no unit")
