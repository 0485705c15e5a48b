"""What a role is given to work with."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from pathlib import Path

from alerting.runtime.threads import in_own_thread
from cellwatch.bus.clients import KafkaBus
from cellwatch.site.connection import keep_connecting
from cellwatch.site.model import Site
from cellwatch.site.watch import changed_cells

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class RoleContext:
    site: Site
    site_file: Path
    on_progress: Callable[[], None]
    """Call it about once a second for as long as work gets done."""
    host: str = ""
    """This host's name, on a site with a standby."""

    async def connect(self) -> KafkaBus:
        """Waiting for the bus is no stall, and a restart would not help."""
        connecting = asyncio.ensure_future(in_own_thread(lambda: keep_connecting(self.site)))
        while not connecting.done():
            self.on_progress()
            await asyncio.wait([connecting], timeout=1)
        return connecting.result()

    def changes(self) -> AsyncIterator[Site]:
        return changed_cells(self.site_file, self.site)
