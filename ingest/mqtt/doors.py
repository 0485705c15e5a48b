"""Door contacts. A door that opens makes its cell occupied; one that closes may ask for a vacancy.

A contact cannot tell who went which way, so the vacancy stays pending until the cell's sensors agree.
"""

import asyncio
import logging
from collections.abc import Callable, Mapping
from typing import Annotated

from pydantic import Field

from ingest.link import Link
from ingest.mqtt.broker import FRESH_US, Subscription, json_object, listen
from schemas.records import SECOND_US, Command, now_us

log = logging.getLogger(__name__)

_IS_OPEN = {"open": True, "opened": True, "on": True, "closed": False, "close": False, "off": False}

Send = Callable[[Command], None]


class DoorConfig(Subscription):
    """A cell's `[cells.door]`."""

    vacant_minutes: Annotated[float, Field(gt=0, le=24 * 60)] | None = None


class Door:
    """One contact, over one connection. No I/O."""

    def __init__(self, cell: str, vacant_minutes: float | None) -> None:
        self._cell, self._vacant_minutes, self._was_opened = cell, vacant_minutes, False

    def hear(self, payload: bytes, is_retained: bool, time_us: int) -> Command | None:
        """Whatever is in doubt may add cover, and never takes it away."""
        if is_retained:
            return None
        message = json_object(payload) or {"state": payload[:20].decode("ascii", "replace")}
        contact, sent_ms = message.get("contact"), message.get("time_ms", time_us // 1000)
        is_open = (
            not contact
            if isinstance(contact, bool)
            else _IS_OPEN.get(str(message.get("state")).strip().lower())
        )
        is_fresh = (
            isinstance(sent_ms, int | float) and time_us - FRESH_US <= sent_ms * 1000 <= time_us + FRESH_US
        )
        was_opened, self._was_opened = self._was_opened, bool(is_open and is_fresh)
        if is_open is None:
            log.warning("the door of %s sent neither open nor closed", self._cell)
        elif is_open and not was_opened:
            return self._command("set_occupied", time_us, None, "The door opened.")
        elif not is_open and was_opened and is_fresh and self._vacant_minutes:
            until_us = time_us + round(self._vacant_minutes * 60 * SECOND_US)
            return self._command("set_vacant", time_us, until_us, "The door opened and closed.")
        return None

    def _command(self, action: str, time_us: int, until_us: int | None, reason: str) -> Command:
        return Command(
            cell=self._cell,
            action=action,
            time_us=time_us,
            until_us=until_us,
            actor="door contact",
            reason=reason,
        )


class Doors:
    """A task for each broker. Nothing is heard until `send` is set."""

    def __init__(self) -> None:
        self.send: Send | None = None
        self._running: dict[str, tuple[dict[str, DoorConfig], asyncio.Task[None]]] = {}

    def follow(self, doors: Mapping[str, DoorConfig]) -> None:
        """By cell. Give none to stop."""
        wanted: dict[str, dict[str, DoorConfig]] = {}
        for cell, door in doors.items():
            wanted.setdefault(door.connection(), {})[cell] = door
        for key in [key for key, (served, _) in self._running.items() if wanted.get(key) != served]:
            self._running.pop(key)[1].cancel()
        for key in wanted.keys() - self._running.keys():
            self._running[key] = wanted[key], asyncio.create_task(self._serve(wanted[key]))

    async def _serve(self, configs: Mapping[str, DoorConfig]) -> None:
        doors: dict[str, Door] = {}

        def start() -> None:
            doors.update({door.topic: Door(cell, door.vacant_minutes) for cell, door in configs.items()})

        def receive(topic: str, payload: bytes, is_retained: bool) -> None:
            if (
                topic in doors
                and self.send
                and (command := doors[topic].hear(payload, is_retained, now_us()))
            ):
                self.send(command)

        while self.send is None:
            await asyncio.sleep(0.2)
        first, topics = next(iter(configs.values())), [door.topic for door in configs.values()]
        # The link logs an outage. It raises no alarm: without its door a cell stays occupied, and watched.
        await listen(first, topics, Link(f"doors on {first.broker}", lambda *_: None), start, receive)
