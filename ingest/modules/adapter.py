"""Reads modules on serial ports, each in a task of its own."""

import asyncio
import logging
import time
from collections.abc import Sequence
from contextlib import aclosing
from typing import Generic, TypeVar

from ingest.adapter import Publish, Source, side_by_side
from ingest.link import Outage
from ingest.modules.configs import ModuleConfig
from ingest.modules.decoder import Trouble
from ingest.modules.stream import Stream
from ingest.serial_port import Down, Lines, Opened, Send, watch_port
from schemas.records import Frame

log = logging.getLogger(__name__)

_ASK_EVERY_S = 0.25
_WAKE_AFTER_S = 1.0  # a board that already streams is left alone: some take their set-up only once

Config = TypeVar("Config", bound=ModuleConfig)


async def read_modules(sources: Sequence[Source[Config]], publish: Publish) -> None:
    modules = [_Module(source, publish) for source in sources]
    await side_by_side(work for module in modules for work in (module.read(), module.prompt()))


class _Module(Generic[Config]):
    def __init__(self, source: Source[Config], publish: Publish) -> None:
        self._config, self._framer, self._publish = source.config, source.framer, publish
        self._open: tuple[Stream, Send] | None = None
        self._silent_since_s: float | None = None
        self._unwoken: Trouble | None = None
        """Why it could not be set up, which explains a silence better than the port can."""
        self._logged: str | None = None

    async def read(self) -> None:
        async with aclosing(watch_port(self._config.port, self._config.baud)) as events:
            async for event in events:
                for frame in self._frames(event):
                    self._publish(frame)
                    self._log(frame)
                self._ask()

    async def prompt(self) -> None:
        while True:
            await asyncio.sleep(_ASK_EVERY_S)
            self._ask()
            if self._silent_since_s and time.monotonic() - self._silent_since_s > _WAKE_AFTER_S:
                self._silent_since_s = None
                try:
                    await self._config.wake()
                    self._unwoken = None
                except Outage as outage:
                    self._unwoken = Trouble(outage.health, str(outage))

    def _frames(self, event: Opened | Lines | Down) -> list[Frame]:
        self._silent_since_s = time.monotonic() if isinstance(event, Opened) else None
        if isinstance(event, Opened):
            self._open = Stream(self._config.decoder(), self._framer, event.time_us), event.send
        elif isinstance(event, Down):
            frames, self._open = self._open[0].flush() if self._open else [], None
            trouble, self._unwoken = self._unwoken or Trouble("offline", event.cause), None
            return [*frames, self._framer.report(event.time_us, *trouble)]
        elif self._open:
            return self._open[0].receive(event.data, event.time_us)
        return []

    def _ask(self) -> None:
        if self._open:
            stream, send = self._open
            send(stream.decoder.requests(time.monotonic()))

    def _log(self, frame: Frame) -> None:
        if frame.detail != self._logged and frame.health != "offline":  # the port logs its own outages
            level = logging.WARNING if frame.detail else logging.INFO
            log.log(level, "%s/%s: %s", frame.cell, frame.sensor, frame.detail or "samples again")
        self._logged = frame.detail
