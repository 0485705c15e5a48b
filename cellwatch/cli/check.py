import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from cellwatch.checks import host
from cellwatch.checks.broker import check_broker, check_local_broker, check_registry, check_replicas
from cellwatch.checks.private_files import check_private_files
from cellwatch.checks.result import Result
from cellwatch.checks.routes import check_cover, check_routes
from cellwatch.checks.sensors import check_sensors
from cellwatch.checks.standby import check_standby
from cellwatch.runtime.liveness import is_alive
from cellwatch.runtime.names import Names
from cellwatch.site.model import load


def check(
    site_file: Annotated[Path, typer.Argument(metavar="SITE.TOML", help="The site file.")] = Path(
        "site.toml"
    ),
    send_test: Annotated[
        bool, typer.Option("--send-test", help="Send a marked test through every route. It pages people.")
    ] = False,
    open_devices: Annotated[
        bool,
        typer.Option("--open-devices", help="Open every sensor, even if that takes it from a running site."),
    ] = False,
    wait_s: Annotated[
        int, typer.Option("--wait", min=1, max=600, metavar="SECONDS", help="The longest wait for sensors.")
    ] = 40,
) -> None:
    """Test the site file, the broker, every route and every sensor. Exit status 1 if one fails.

    It is safe beside a running site, and pages nobody.
    """
    logging.getLogger("ingest").setLevel(logging.CRITICAL)  # the adapters' causes are in our own lines
    outcomes: Counter[str] = Counter()
    for result in _results(site_file, send_test, open_devices, wait_s):
        print(result, flush=True)
        outcomes[result.outcome] += 1
    print(f"ok {outcomes['ok']}, warnings {outcomes['warning']}, failures {outcomes['FAILED']}")
    if outcomes["FAILED"]:
        raise typer.Exit(1)


def _results(site_file: Path, send_test: bool, open_devices: bool, wait_s: int) -> Iterator[Result]:
    site = load(site_file)
    yield from host.check_file(site, site_file)
    yield host.check_folder("data_dir", site.site.data_dir)
    yield from check_private_files(site, site_file)
    if site.archive:
        yield host.check_archive(site.archive_reader())
    console = asyncio.run(host.running_console(site))
    yield host.check_console(site, console)
    broker, bus = check_broker(site, bool(console) or is_alive(site.site.data_dir))
    yield broker
    if not site.kafka.bootstrap:
        yield from check_local_broker(site, bus)
    elif bus:
        yield check_replicas(bus.topics, site.kafka.replicas)
    if site.kafka.schema_registry:
        yield check_registry(site.kafka.schema_registry)
    if site.standby:
        yield from _run(check_standby(site, site.standby))
    yield from _run(check_routes(site.alerting(), send_test))
    yield from check_cover(site.alerting())
    is_running = bool(console) or is_alive(site.site.data_dir)  # the routes may have taken a while
    yield from _run(check_sensors(site, bus, is_running, wait_s, open_devices))


def _run(checks: Awaitable[list[Result]]) -> list[Result]:
    async def run() -> list[Result]:
        with Names().in_use():  # or dead names would make healthy sensors fail too
            return await checks

    return asyncio.run(run())
