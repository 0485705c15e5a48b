"""Stands between a term's service and the world. While the host may not act, nothing passes either way."""

import asyncio
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from alerting.sinks.sink import Sink
from schemas.bus import Bus, Inbox, KeyFilter, Outbox, Start
from schemas.records import Alert, Record

_LOOK_S = 0.05


@dataclass
class Fence:
    may_act: Callable[[], bool]
    is_replicated: Callable[[], bool]
    over: bool = False

    def is_open(self) -> bool:
        return not self.over and self.may_act()


class FencedSink(Sink):
    def __init__(self, sink: Sink, fence: Fence) -> None:
        self._sink, self._fence = sink, fence
        self.heartbeat_s, self.refresh_s = sink.heartbeat_s, sink.refresh_s

    async def deliver(self, alert: Alert) -> None:
        while not self._fence.is_open():
            await asyncio.sleep(_LOOK_S)
        await self._sink.deliver(alert)

    def recipients(self) -> Mapping[str, Sink]:
        return {key: FencedSink(sink, self._fence) for key, sink in self._sink.recipients().items()}

    def hosts(self) -> list[str]:
        return self._sink.hosts()

    async def close(self) -> None:
        await self._sink.close()


@dataclass
class _FencedOutbox:
    outbox: Outbox
    fence: Fence
    refused: bool = False

    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        if self.fence.is_open():
            self.outbox.send(record, partition, topic)
        else:
            self.refused = True

    def flush(self, timeout_s: float) -> bool:
        refused, self.refused = self.refused, False
        return self.outbox.flush(timeout_s) and not refused


@dataclass
class _FencedInbox:
    inbox: Inbox
    fence: Fence

    def poll(self, timeout_s: float) -> list[Record]:
        records = self.inbox.poll(timeout_s)
        while not self.fence.is_open():
            if self.fence.over:
                return []
            time.sleep(_LOOK_S)
        return records

    def commit(self) -> None:
        """What only this host has dealt with must come again, to its successor."""
        if self.fence.is_open() and self.fence.is_replicated():
            self.inbox.commit()

    def close(self) -> None:
        self.inbox.close()


class FencedBus:
    def __init__(self, bus: Bus, fence: Fence) -> None:
        self._bus, self._fence = bus, fence
        self.outbox = _FencedOutbox(bus.outbox, fence)

    def inbox(
        self,
        topics: Sequence[str],
        group: str | None = None,
        start: Start = "end",
        keep: KeyFilter | None = None,
    ) -> Inbox:
        return _FencedInbox(self._bus.inbox(topics, group, start, keep), self._fence)
