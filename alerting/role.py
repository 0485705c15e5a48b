"""The alerting role: alarms to alerts, alerts to routes, and the exporter's pages."""

import asyncio
import hashlib
import itertools
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import aiohttp
from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from alerting.alerts import Alerts
from alerting.config import Config, Route
from alerting.metrics import Metrics
from alerting.sinks.webhook import DeliveryError, Webhook
from schemas import topics
from schemas.bus import Bus, Inbox
from schemas.errors import InputError
from schemas.records import Alarm, Alert, Record

log = logging.getLogger(__name__)


def check(config: Config) -> None:
    """Raises InputError for what would stop the role from starting."""
    for route in config.routes:
        Webhook(route)


async def run(config: Config, connect: Callable[[], Bus], on_progress: Callable[[], None]) -> None:
    """Run until cancelled. `connect` blocks until the bus is there."""
    metrics = Metrics(config.units)
    runner = web.AppRunner(_pages(config, metrics), access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, *config.web.listen).start()
    except OSError as error:
        raise InputError(f"web.listen: cannot listen on {config.web.listen}: {error.strerror}") from None
    try:
        bus = await asyncio.to_thread(connect)
        async with aiohttp.ClientSession() as session, asyncio.TaskGroup() as tasks:
            tasks.create_task(_export(bus, metrics))
            tasks.create_task(_announce(bus, Alerts(config), on_progress))
            for number, route in enumerate(config.routes, 1):
                tasks.create_task(_deliver(bus, session, f"{route.kind}-{number}", route, metrics))
    finally:
        await runner.cleanup()


def _pages(config: Config, metrics: Metrics) -> web.Application:
    async def scrape(_: web.Request) -> web.Response:
        return web.Response(
            body=generate_latest(metrics.registry), headers={"Content-Type": CONTENT_TYPE_LATEST}
        )

    async def healthy(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        reporting, cells = len(metrics.fresh()), len(config.units)
        return web.Response(
            text=f"{reporting} of {cells} cells have counters\n", status=200 if reporting == cells else 503
        )

    app = web.Application()
    app.add_routes([web.get("/metrics", scrape), web.get("/healthz", healthy), web.get("/readyz", ready)])
    return app


async def _batches(inbox: Inbox) -> AsyncIterator[list[Record]]:
    """A batch is committed when the next one is asked for."""
    with closing(inbox), ThreadPoolExecutor(1) as thread:
        while True:
            yield await asyncio.get_running_loop().run_in_executor(thread, inbox.poll, 0.3)
            inbox.commit()


async def _export(bus: Bus, metrics: Metrics) -> None:
    async for batch in _batches(
        bus.inbox([topics.COUNTERS.name, topics.STATES.name, topics.DEAD_LETTERS.name])
    ):
        for record in batch:
            metrics.observe(record)


async def _announce(bus: Bus, alerts: Alerts, on_progress: Callable[[], None]) -> None:
    async for batch in _batches(bus.inbox([topics.ALARMS.name], "cellwatch-alerts", "beginning")):
        on_progress()
        news = [alert for record in batch if isinstance(record, Alarm) and (alert := alerts.on_alarm(record))]
        while news:
            for alert in news:
                log.info("%s: %s %s: %s", alert.cell, alert.kind, alert.type, alert.detail)
                bus.outbox.send(alert)
            if await asyncio.to_thread(bus.outbox.flush, 5):
                break


async def _deliver(
    bus: Bus, session: aiohttp.ClientSession, name: str, route: Route, metrics: Metrics
) -> None:
    sink, group = Webhook(route), f"cellwatch-route-{hashlib.sha256(route.url.encode()).hexdigest()[:12]}"
    delivered, failed = (metrics.deliveries.labels(name, result) for result in ("delivered", "failed"))
    async for batch in _batches(bus.inbox([topics.ALERTS.name], group, "beginning")):
        for alert in (record for record in batch if isinstance(record, Alert)):
            for attempt in itertools.count():
                try:
                    await sink.deliver(session, alert)
                    break
                except DeliveryError as error:
                    failed.inc()
                    log.warning("route %s: %s; trying again", name, error)
                    await asyncio.sleep(min(2**attempt / 2, 4))
            delivered.inc()
