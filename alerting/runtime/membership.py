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
            await _sit(join, hear)
        except LogError as error:
            log.debug("joining the group again: %s", error)
        except Exception:
            log.exception("the group failed; joining it again")
        await asyncio.sleep(1)


async def _sit(join: Callable[[], Group], hear: Callable[[Seat], None]) -> None:
    """Leaving waits for a call that was cancelled. A client that is made too late, and left open, keeps its seat."""
    turn, is_over = threading.Lock(), False
    group: Group | None = None

    def poll() -> Seat:
        nonlocal group
        with turn:
            if not (group or is_over):
                group = join()
            return group.poll(_POLL_S) if group and not is_over else Seat()

    def leave() -> None:
        with turn:
            if group:
                group.close()

    try:
        while True:
            if (seat := await in_own_thread(poll)) != Seat():  # until the group speaks, its last word stands
                hear(seat)
    finally:
        is_over = True
        with suppress(TimeoutError):
            async with asyncio.timeout(_LEAVE_S):
                await in_own_thread(leave)
