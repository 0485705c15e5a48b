"""Publishes records on a bus that may not be there, and says whether the broker has them."""

import asyncio
from dataclasses import dataclass, field

from alerting.errors import Unavailable
from alerting.runtime.threads import in_own_thread
from schemas.bus import Outbox
from schemas.records import Record

_FLUSH_S = 3


@dataclass
class _Batch:
    records: list[Record] = field(default_factory=list)
    confirmed: bool | None = None


class Publisher:
    def __init__(self) -> None:
        self.outbox: Outbox | None = None
        self._turn = asyncio.Lock()  # a flush reports a loss only once, so flushes must not overlap
        self._next = _Batch()

    async def publish(self, record: Record) -> None:
        """Raises Unavailable, after which the record may still arrive. Calls that wait together share a flush."""
        outbox, batch = self.outbox, self._next
        if outbox is None:
            raise Unavailable("the broker is not connected")
        batch.records.append(record)
        async with self._turn:
            if batch.confirmed is None:
                self._next, batch.confirmed = _Batch(), False
                batch.confirmed = await in_own_thread(lambda: _send(outbox, batch.records))
        if not batch.confirmed:
            raise Unavailable("the broker does not answer")


def _send(outbox: Outbox, records: list[Record]) -> bool:
    if not outbox.flush(_FLUSH_S):  # each retry during an outage would leave one more copy in the queue
        return False
    for record in records:
        outbox.send(record)
    return outbox.flush(_FLUSH_S)
