"""The roles, each of which runs in a process of its own. Each is a module here with a coroutine `run`."""

import asyncio
import contextlib
import importlib
import os
import signal
import threading
from pathlib import Path

from cellwatch.roles.context import RoleContext
from cellwatch.runtime.liveness import Liveness
from cellwatch.runtime.names import names_for
from cellwatch.runtime.processes import collect_garbage_seldom
from cellwatch.site.model import Site

_ALWAYS = ("ingest", "worker", "alerting", "backlog")
ROLES = (*_ALWAYS, "archive")
STOP_WITHIN_S = 6.0


def roles_of(site: Site) -> list[str]:
    """A name for each process that `cellwatch run` starts."""
    return [*(ROLES if site.archive else _ALWAYS), *["worker"] * (site.site.workers - 1)]


def run_role(site: Site, site_file: Path, name: str, host: str) -> None:
    """Run one role in this process until SIGINT or SIGTERM. Raises whatever else ends it."""
    liveness, module = Liveness(site.site.data_dir), importlib.import_module(f"{__name__}.{name}")
    collect_garbage_seldom()

    def leave_soon(status: int) -> None:
        liveness.end()
        deadline = threading.Timer(STOP_WITHIN_S, os._exit, [status])  # Faust's shutdown is known to hang
        deadline.daemon = True
        deadline.start()

    async def main() -> None:
        role, told = (
            asyncio.create_task(module.run(RoleContext(site, site_file, liveness.touch, host))),
            asyncio.Event(),
        )
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, told.set)
        await asyncio.wait([role, asyncio.create_task(told.wait())], return_when=asyncio.FIRST_COMPLETED)
        leave_soon(0 if told.is_set() else 1)
        role.cancel()
        try:
            with contextlib.suppress(asyncio.CancelledError):
                await role
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        if not told.is_set():
            raise RuntimeError(f"the {name} role ended by itself")

    async def with_names() -> None:
        with names_for(name, site.site.data_dir).in_use():
            await main()

    asyncio.run(with_names())
