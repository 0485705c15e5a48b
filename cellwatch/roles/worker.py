"""The worker role: the Faust agents."""

import asyncio
import logging

from cellwatch.roles.context import RoleContext
from cellwatch.sensors import NAMES
from processors.agents import app

log = logging.getLogger(__name__)


async def run(context: RoleContext) -> None:
    bus, kafka = await context.connect(), context.site.kafka
    if cause := bus.unfit_for_workers():  # ending for it would stop the roles that tell people
        log.error("no cell is watched: %s", cause)
    while bus.unfit_for_workers():
        context.on_progress()
        await asyncio.sleep(1)
    login = app.Login(*bus.cluster.login(), kafka.tls_context())
    wiring = app.Wiring(
        bus.cluster.bootstrap,
        login,
        context.site.site.data_dir / "run" / "faust",
        bus.partitions,
        NAMES,
        bus.codec,
        bus.outbox,
        bus.slow_outbox,
        context.on_progress,
    )
    try:
        await app.run(context.site.plans(), (site.plans() async for site in context.changes()), wiring)
    finally:
        bus.outbox.flush(2)
        bus.slow_outbox.flush(1)
