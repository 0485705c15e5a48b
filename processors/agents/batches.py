"""Takes messages through Faust, and hands them on, many at a time.

Faust spends more on a message than detection does on a cell's second, so one of its messages carries a whole run
of Kafka's (`transport.py`).
"""

import asyncio
import logging
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import faust
from faust.types import EventT, StreamT

_WAIT_S = 0.02  # long enough for one fetch to get through Faust
_ENOUGH = 100  # messages; a larger batch would be no cheaper for each


class Message(Protocol):
    topic: str
    partition: int
    offset: int
    key: bytes | None
    value: bytes | None


class Run(bytes):
    """Messages in a row from one partition. To Faust it is an empty value."""

    messages: Sequence[Message]


class BatchTable(faust.Table[str, bytes]):
    """Faust takes a write's partition from the current event. In a batch there is none, so the writer says."""

    logger = logging.getLogger("faust")
    partition = 0

    def partition_for_key(self, key: Any) -> int:
        return self.partition


async def in_batches(stream: StreamT[bytes], handle: Callable[[Sequence[Message]], None]) -> None:
    """A message is acknowledged, and so may be committed, only after `handle` has had it."""
    events: list[EventT[bytes]] = []
    messages: list[Message] = []
    timer: asyncio.TimerHandle | None = None

    def flush() -> None:
        if timer:
            timer.cancel()
        try:
            handle(messages)
        finally:
            for event in events:
                event.ack()
            events.clear()
            messages.clear()

    assert isinstance(stream, faust.Stream)
    try:
        async for event in stream.noack().events():
            assert isinstance(event.message.value, Run)
            events.append(event)
            messages += event.message.value.messages
            if len(messages) >= _ENOUGH:
                flush()
                await asyncio.sleep(0)
            elif len(events) == 1:
                # A timer, since a rebalance stops the stream and then waits for these acknowledgements.
                timer = asyncio.get_running_loop().call_later(_WAIT_S, flush)
    finally:
        flush()
