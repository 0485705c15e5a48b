"""Keeps a place in a Kafka group for as long as the event loop turns."""

import asyncio
import logging
import threading
from collections.abc import Callable
from contextlib import suppress

from alerting.runtime.threads import in_own_thread
from schemas.bus import Group, LogError, Seat

log = logging.getLogger(__name__)

_POLL_S = 0.2
_LEAVE_S = 1.0


async def keep_seat(join: Callable[[], Group], hear: Callable[[Seat], None]) -> None:
    """Until cancelled. The loop starts each poll, so a process whose loop hangs is put out of the group."""
    while True:
        try:
            await _sit(await in_own_thread(join), hear)
        except LogError as error:
            log.debug("joining the group again: %s", error)
        except Exception:
            log.exception("the group failed; joining it again")
        await asyncio.sleep(1)


async def _sit(group: Group, hear: Callable[[Seat], None]) -> None:
    turn = threading.Lock()  # closing must wait for a poll that was cancelled

    def poll() -> Seat:
        with turn:
            return group.poll(_POLL_S)

    def leave() -> None:
        with turn:
            group.close()

    try:
        while True:
            if (seat := await in_own_thread(poll)) != Seat():  # until the group speaks, its last word stands
                hear(seat)
    finally:
        with suppress(TimeoutError):
            async with asyncio.timeout(_LEAVE_S):
                await in_own_thread(leave)
