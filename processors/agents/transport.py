"""Faust's Kafka transport, changed to pass messages in runs, and to go on from the present after losing its place.

When the broker has lost the end of a log, or the group's offsets, the client starts again at the beginning. Faust
would read a day of records, and then discard new ones until their offsets passed the old.
"""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import aiokafka.consumer.consumer
import aiokafka.producer.producer
import faust
from faust.transport.drivers import aiokafka as stock
from faust.types import TP, TransportT

from processors.agents.batches import Run
from processors.agents.group import Member
from processors.agents.kafka_client import KafkaClient
from schemas import topics

log = logging.getLogger(__name__)

_FRAMES = topics.frames("").name
_FRAMES_A_RUN, _STATES_A_RUN = 25, 400  # the least that an agent can do while the other waits
_WAITING_WRITES = 5000  # to tables, before Faust stops reading. One tick can write every cell
_FETCH_WAIT_MS = 100  # Faust has 1,500, and no setting
_AFTER_LOSS_S = 120  # what came before the lost end has been judged; this covers the longest profile
_WITHOUT_OFFSET_S = 900  # a few seconds of reading. Frames older than two minutes go to the backlog

# aiokafka has no argument for its client's class.
aiokafka.consumer.consumer.AIOKafkaClient = aiokafka.producer.producer.AIOKafkaClient = KafkaClient


class _Thread(stock.AIOKafkaConsumerThread):
    logger = logging.getLogger("faust")

    def _create_worker_consumer(self, transport: stock.Transport) -> Any:
        """While it holds frames, the client fetches the quiet partitions alone. More frames wait for that answer."""
        client = super()._create_worker_consumer(transport)
        client._fetch_max_wait_ms = _FETCH_WAIT_MS
        return client


class _Consumer(Member):
    logger = logging.getLogger("faust")

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        batches = await super()._getmany(active_partitions, timeout)
        changelogs = self.app.tables.changelog_topics
        return {
            tp: batch if tp.topic in changelogs else self._runs(tp, batch)
            for tp, batch in batches.items()
            if await self._is_wanted(tp, batch)
        }

    def _runs(self, tp: TP, batch: Sequence[Any]) -> list[Any]:
        """Each stands under the offset of its last message."""
        size, runs = _FRAMES_A_RUN if tp.topic.startswith(_FRAMES) else _STATES_A_RUN, []
        for first in range(0, len(batch), size):
            run = Run()
            run.messages = batch[first : first + size]
            runs.append(replace(batch[first + len(run.messages) - 1], key=None, value=run))
        return runs

    async def _add_gap(self, tp: TP, offset_from: int, offset_to: int) -> None:
        """The offsets between two runs are no gap."""

    def _new_offset(self, tp: TP) -> int | None:
        """One agent takes each partition, in order, so all before an acknowledged run is done."""
        self._acked_index.pop(tp, None)
        return max(done) + 1 if (done := self._acked.pop(tp, None)) else None

    async def _is_wanted(self, tp: TP, batch: Sequence[Any]) -> bool:
        read = self._read_offset.get(tp)
        if not batch or tp.topic in self.app.tables.changelog_topics or (read and batch[0].offset >= read):
            return True
        if read:
            for book in (self._read_offset, self._committed_offset, self._acked, self._acked_index):
                book.pop(tp, None)
        since_ms = round((time.time() - (_AFTER_LOSS_S if read else _WITHOUT_OFFSET_S)) * 1000)
        if batch[0].timestamp >= since_ms:
            return True
        return not await self._thread.call_thread(self._skip_to, tp, since_ms, batch[0].offset)

    async def _skip_to(self, tp: TP, since_ms: int, offset: int) -> bool:
        """Runs in the consumer's thread. False if the place is not lost, or the broker cannot say."""
        client, place = self._thread._ensure_consumer(), stock.ensure_aiokafka_TP(tp)
        try:
            committed = await client.committed(place)
            if (
                committed is not None and committed <= offset
            ):  # old, but not yet judged: the backlog needs them
                return False
            end = (await client.end_offsets([place]))[place]
            found = (await client.offsets_for_times({place: since_ms}))[place]
            if (target := found.offset if found else end) <= offset:
                return False
            client.seek(place, target)
        except aiokafka.errors.KafkaError:
            return False
        log.warning("%s, partition %d: the place to go on from is lost; skipping to the present", *tp)
        return True


class _Producer(stock.Producer):
    logger = logging.getLogger("faust")

    async def on_start(self) -> None:
        self.buffer.max_messages = _WAITING_WRITES
        await super().on_start()


class _Transport(stock.Transport):
    Consumer, Producer = _Consumer, _Producer


class App(faust.App):
    logger = logging.getLogger("faust")

    def _new_transport(self) -> TransportT:
        return _Transport(self.conf.broker_consumer, self)
