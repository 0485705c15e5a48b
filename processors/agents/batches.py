"""Takes messages through Faust, and hands them on, many at a time.

Faust spends more on a message than detection does on a cell's second, so one of its messages carries a whole run
of Kafka's (`transport.py`).
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

import faust
from faust.types import EventT, StreamT

from processors.agents.saved import is_stale

_WAIT_S = 0.02  # long enough for one fetch to get through Faust
_TURN_S = 0.003  # a fetch needs many turns of the loop; with only one, states would wait for all the frames
_ENOUGH = 100  # messages; a larger batch would be no cheaper for each
_BATCH_S = 0.15  # a state waits for about three batches of frames, so a starved worker takes smaller ones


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

    def get(self, key: Any, default: Any = None) -> Any:
        """Straight from the store in memory. Faust would count each read, at five times its cost."""
        return self.data.data.get(key, default)

    def apply_changelog_batch(self, batch: Iterable[EventT[Any]]) -> None:
        for event in batch:
            if not is_stale(event.value, self.get(event.key)):
                super().apply_changelog_batch([event])


async def in_batches(stream: StreamT[bytes], handle: Callable[[Sequence[Message]], None]) -> None:
    """A message is acknowledged, and so may be committed, only after `handle` has had it."""
    events: list[EventT[bytes]] = []
    messages: list[Message] = []
    timer: asyncio.TimerHandle | None = None
    each_s = 0.0

    def flush() -> None:
        nonlocal each_s
        if timer:
            timer.cancel()
        began_s = time.monotonic()
        try:
            handle(messages)
        finally:
            each_s = (time.monotonic() - began_s) / max(len(messages), 1)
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
            if len(messages) >= _ENOUGH or len(messages) * each_s >= _BATCH_S:
                flush()
                await asyncio.sleep(_TURN_S)
            elif len(events) == 1:
                # A timer, since a rebalance stops the stream and then waits for these acknowledgements.
                timer = asyncio.get_running_loop().call_later(_WAIT_S, flush)
    finally:
        flush()
