"""The backlog role: judges what came too late for the workers, with whatever CPU they leave."""

import asyncio
import logging
import os
from contextlib import closing

from cellwatch.roles.context import RoleContext
from processors.backlog import Backlog
from schemas import topics
from schemas.bus import Bus, Inbox
from schemas.records import now_us

log = logging.getLogger(__name__)


async def run(context: RoleContext) -> None:
    bus, backlog = await context.connect(), Backlog(context.site.plans())
    os.nice(5)

    async def follow_site() -> None:
        async for site in context.changes():
            backlog.cells = site.plans()

    async with asyncio.TaskGroup() as tasks:
        tasks.create_task(follow_site())
        # Ticks have an empty key.
        orders = bus.inbox([topics.COMMANDS.name, topics.ALARMS.name], start="beginning", keep=bool)
        with closing(orders), closing(bus.inbox([topics.BACKLOG], "cellwatch-backlog", "beginning")) as late:
            while True:
                await _step(context, bus, backlog, orders, late)


async def _step(context: RoleContext, bus: Bus, backlog: Backlog, orders: Inbox, late: Inbox) -> None:
    records = orders.poll(0) + late.poll(0)
    for record in records:
        try:
            backlog.observe(record, now_us())
        except Exception as error:  # one bad record must not cost the rest of the outage
            log.warning("a late %s was left out: %r", type(record).__name__, error)
        context.on_progress()
    for alarm in backlog.due(now_us()):
        bus.outbox.send(alarm)
    if backlog.idle and bus.outbox.flush(0.5):
        late.commit()
    context.on_progress()
    await asyncio.sleep(0 if records else 0.2)
