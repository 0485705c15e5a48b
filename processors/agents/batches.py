"""Hands a stream's messages on many at a time.

Taken one by one, between turns of Faust's event loop, detection runs at half speed: each evicts the other from
the processor's caches.
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Any

import faust
from faust.types import EventT, Message, StreamT

_WAIT_S = 0.03  # long enough for one fetch to get through Faust
_MOST = 200  # about a tenth of a second of work, for which the other agent has to wait


class BatchTable(faust.Table[str, bytes]):
    """Faust takes a write's partition from the current event. In a batch there is none, so the writer says."""

    logger = logging.getLogger("faust")
    partition = 0

    def partition_for_key(self, key: Any) -> int:
        return self.partition


async def in_batches(stream: StreamT[bytes], handle: Callable[[Sequence[Message]], None]) -> None:
    """A message is acknowledged, and so may be committed, only after `handle` has had it."""
    events: list[EventT[bytes]] = []
    timer: asyncio.TimerHandle | None = None

    def flush() -> None:
        if timer:
            timer.cancel()
        try:
            handle([event.message for event in events])
        finally:
            for event in events:
                event.ack()
            events.clear()

    assert isinstance(stream, faust.Stream)
    try:
        async for event in stream.noack().events():
            events.append(event)
            if len(events) == 1:
                # A timer, since a rebalance stops the stream and then waits for these acknowledgements.
                timer = asyncio.get_running_loop().call_later(_WAIT_S, flush)
            elif len(events) >= _MOST:
                flush()
    finally:
        flush()
