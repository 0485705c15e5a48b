import asyncio
from pathlib import Path

import typer

from alerting.access.local_admin import open_admin
from alerting.bus.publisher import Publisher
from alerting.config import TOPIC_ROUTE
from alerting.routing.notices import marked_test
from alerting.sinks.kinds import build_sinks
from alerting.sinks.sink import DeliveryError, Sink
from alerting.sinks.topic import Topic
from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.cluster import ADDRESS_FILE
from cellwatch.cli import options
from cellwatch.site.connection import connect
from cellwatch.site.model import Site, load
from schemas.errors import InputError
from schemas.records import Alert, now_us

alerts = typer.Typer(help="The routes that alerts take.", no_args_is_help=True)


@alerts.command("test")
def send_test(site_file: options.SiteFile = Path("site.toml")) -> None:
    """Send a marked test through every route, of every tier. Exit status 1 if one fails."""
    site = load(site_file)
    try:
        sinks = build_sinks(site.alerting())
    except InputError as error:
        raise InputError(f"{site_file}: {error}") from None
    with open_admin(site.alerting()) as admin:
        alert = marked_test(site.site.name, now_us(), admin.actor)
        failures = asyncio.run(_send_all(site, sinks, alert))
        for name, failure in failures.items():
            print(f"{name}: {f'FAILED: {failure}' if failure else 'delivered'}")
        if TOPIC_ROUTE not in failures:
            print(f"{TOPIC_ROUTE}: not tried, since the site's local broker is not running")
        if not failures:
            raise InputError(f"{site_file} has no [[routes]], so there is nothing to test")
        admin.record("routes.tested", alert=alert.id, failures=failures)
    if any(failures.values()):
        raise typer.Exit(1)


async def _send_all(site: Site, sinks: dict[str, Sink], alert: Alert) -> dict[str, str | None]:
    publisher = Publisher()
    if site.kafka.bootstrap or (site.site.data_dir / ADDRESS_FILE).exists():
        sinks = sinks | {TOPIC_ROUTE: Topic(publisher)}

    async def send(name: str, sink: Sink) -> str | None:
        try:
            if name == TOPIC_ROUTE:
                publisher.outbox = (await asyncio.to_thread(connect, site)).outbox
            await sink.deliver(alert)
        except (DeliveryError, BusUnavailable) as error:
            return str(error)
        finally:
            await sink.close()
        return None

    return dict(zip(sinks, await asyncio.gather(*map(send, sinks, sinks.values())), strict=True))
