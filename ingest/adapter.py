"""What every adapter implements."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from ingest.framer import Framer
from schemas.records import Frame
from schemas.sections import Name, Section, SitePath


class SensorConfig(Section):
    """One `[[cells.sensors]]` table. Each adapter adds its own keys in a subclass."""

    id: Name
    kind: str
    method: str = "default"
    model: SitePath | None = None
    calibration: SitePath | None = None

    def processor_options(self) -> dict[str, Any]:
        """What the processor must know from this table; it arrives as `Setup.options`."""
        return {"model": self.model} if self.model else {}

    def claims(self) -> list[str]:
        """What no other sensor may use too, in words: one unit behind two cells would vouch for both."""
        return []

    def device(self) -> str:
        """Sensors of one kind that give the same answer are served, and restarted after a change, together."""
        return ""


Config = TypeVar("Config", bound=SensorConfig)
Publish = Callable[[Frame], None]
"""Never blocks and never raises. Call it on the event loop's thread."""


@dataclass(frozen=True)
class Source(Generic[Config]):
    config: Config
    framer: Framer


class Adapter(Protocol[Config]):
    async def __call__(self, sources: Sequence[Source[Config]], publish: Publish, /) -> None:
        """Serve these sensors, all of one kind, until cancelled.

        It shares an event loop with all other adapters, so it never blocks. Whatever a device does, it
        says so through `Framer.report`, goes on trying, and delays no other device: see `ingest.link`.
        """


async def side_by_side(work: Iterable[Coroutine[Any, Any, None]]) -> None:
    """Each in a task of its own, so that no device delays another."""
    async with asyncio.TaskGroup() as tasks:
        for each in work:
            tasks.create_task(each)


def by_device(sources: Sequence[Source[Config]]) -> list[list[Source[Config]]]:
    """The sensors that share a connection, together."""
    devices: dict[str, list[Source[Config]]] = {}
    for source in sources:
        devices.setdefault(source.config.device(), []).append(source)
    return list(devices.values())
