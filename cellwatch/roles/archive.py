"""The archive role. It only listens: nothing that befalls it delays an alarm.

Records are read, put on the disk, and only then committed. After a crash the bus gives the rest again, and
readers drop the repeats. While the disk refuses, nothing more is read, and the bus keeps it.
"""

import asyncio
import logging
import os
import time
from contextlib import closing
from operator import not_

from cellwatch.archive.reader import ArchiveReader
from cellwatch.archive.recorder import Recorder
from cellwatch.archive.rest import Rest
from cellwatch.archive.retention import Retention
from cellwatch.archive.store import HOUR_US, Store
from cellwatch.roles.context import RoleContext
from cellwatch.sensors import NAMES
from schemas import topics
from schemas.bus import Inbox
from schemas.errors import InputError
from schemas.records import now_us

log = logging.getLogger(__name__)

_FLUSH_S = 2.0
_PRUNE_S = 60.0
_COMPLAIN_EVERY_S = 300
_MOST_WAITING = 20_000  # records


async def run(context: RoleContext) -> None:
    reader = context.site.archive_reader()
    store = await _open_store(context, reader)
    recorder = Recorder(store, round(reader.section.keep_days * 24 * HOUR_US))
    recorder.set_cells(context.site.setups(), now_us())
    retention, rest = Retention(store, reader.section, context.on_progress), Rest()
    bus = await context.connect()
    os.nice(5)
    log.info("archiving to %s, %s", store.folder, "encrypted" if store.keys.keys else "not encrypted")

    async def follow_site() -> None:
        async for site in context.changes():
            recorder.set_cells(site.setups(), now_us())

    async def prune() -> None:
        while True:
            try:
                retention.prune(now_us())
            except OSError as error:
                log.error("old records cannot be removed from %s: %s", store.folder, error)
            await asyncio.sleep(_PRUNE_S)

    names = [topic.name for topic in topics.all_topics(NAMES) if topic != topics.DEAD_LETTERS]
    # Ticks, and alerts about the whole site, have an empty key.
    inbox = bus.inbox([*names, topics.BACKLOG], "cellwatch-archive", "beginning", keep=bool)
    with closing(inbox), closing(bus.inbox([topics.ALERTS.name], keep=not_)) as alerts:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(follow_site())
            tasks.create_task(prune())
            while True:
                while rest.is_due(alerts.poll(0), time.monotonic()):
                    context.on_progress()
                    await asyncio.sleep(1)
                await _gather(context, inbox, recorder)
                await _write(context, recorder, retention)
                inbox.commit()


async def _open_store(context: RoleContext, reader: ArchiveReader) -> Store:
    """Waits for a usable key. Ending for want of one would stop a site that is starting."""
    failures = 0
    while True:
        try:
            return reader.store()
        except InputError as error:
            await _wait(context, failures, error)
            failures += 1


async def _wait(context: RoleContext, failures: int, cause: Exception) -> None:
    if failures % _COMPLAIN_EVERY_S == 0:
        log.error("the archive cannot be written, and waits: %s", cause)
    context.on_progress()
    await asyncio.sleep(1)


async def _gather(context: RoleContext, inbox: Inbox, recorder: Recorder) -> None:
    until_s, count = time.monotonic() + _FLUSH_S, 0
    while time.monotonic() < until_s and count < _MOST_WAITING:
        recorder.add(records := inbox.poll(0), now_us())
        count += len(records)
        context.on_progress()
        await asyncio.sleep(0 if records else 0.2)


async def _write(context: RoleContext, recorder: Recorder, retention: Retention) -> None:
    failures = 0
    while True:
        try:
            if not retention.has_room():
                raise OSError("the disk has less than archive.min_free_gb free")
            recorder.flush(now_us(), context.on_progress)
        except OSError as error:
            await _wait(context, failures, error)
            failures += 1
        else:
            if failures:
                log.info("the archive is being written again")
            return
