"""What every adapter implements, and the retry timing that they share."""

import random
from collections.abc import Callable, Sequence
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
        says so through `Framer.report`, goes on trying, and delays no other device.
        """


class Backoff:
    """Delays between attempts. They stay short, since a cell is unwatched meanwhile."""

    def __init__(self, first_s: float = 0.25, longest_s: float = 2.0) -> None:
        self._first_s, self._longest_s = first_s, longest_s
        self._next_s = first_s

    def reset(self) -> None:
        self._next_s = self._first_s

    def next_s(self) -> float:
        delay_s, self._next_s = self._next_s, min(2 * self._next_s, self._longest_s)
        return delay_s * random.uniform(0.75, 1)  # units that failed together do not all return together
