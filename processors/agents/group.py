"""The worker as a member of its Kafka group: when it may act, and what a failed commit means.

This overrides private methods of Faust and aiokafka, and so goes with their pinned versions.
"""

import asyncio
import logging
import math
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiokafka.client import ConnectionGroup
from aiokafka.errors import IllegalGenerationError, KafkaError, UnknownMemberIdError, for_code
from aiokafka.protocol.group import HeartbeatRequest
from faust.transport.drivers import aiokafka as stock
from faust.types import TP
from mode import Service

log = logging.getLogger(__name__)

SESSION_S, HEARTBEAT_S = 6.0, 1.0
"""A dead worker's cells are unwatched until its session ends. 6 s is the least that Kafka allows."""
_MAY_HAVE_LAPSED_S = SESSION_S - HEARTBEAT_S
_ANSWER_S = 2.0  # with no answer it goes on: two workers that judge a cell are better than none


class Member(stock.Consumer):
    logger = logging.getLogger("faust")
    _awake_s, _fetched_s, _has_lapsed = math.inf, math.inf, False

    def may_act(self) -> bool:
        """False once it has been frozen or cut off for a session, until the group has dealt out the cells again.

        Another worker may have them by now. What is read meanwhile is not committed, and so comes again.
        """
        now_s = time.monotonic()
        still_s, self._awake_s = now_s - self._awake_s, now_s
        if still_s > _MAY_HAVE_LAPSED_S:
            self._lapse(f"stood still for {still_s:.0f} s")
        return not self._has_lapsed

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        """Ticks come every second. After a long wait, records may get here before the news that it was replaced."""
        batches = await super()._getmany(active_partitions, timeout)
        if batches:
            now_s = time.monotonic()
            waited_s, self._fetched_s = now_s - self._fetched_s, now_s
            is_in_doubt = waited_s > _MAY_HAVE_LAPSED_S and self.may_act()
            if is_in_doubt and await self._thread.call_thread(self._was_put_out):
                self._lapse(f"was cut off for {waited_s:.0f} s")
        return batches

    def _lapse(self, cause: str) -> None:
        log.warning("%s; judging nothing until it has joined its group again", cause)
        self._has_lapsed = True
        self.add_future(self._thread.call_thread(self._rejoin))

    @Service.task
    async def _pulse(self) -> None:
        while not self.should_stop:
            self.may_act()
            await self.sleep(HEARTBEAT_S / 2)

    async def on_partitions_assigned(self, assigned: set[TP], generation_id: int = 0) -> None:
        if self._has_lapsed:
            self._acked.clear()
            self._acked_index.clear()
        self._has_lapsed = False
        await super().on_partitions_assigned(assigned, generation_id)

    async def _commit(self, offsets: Mapping[TP, int]) -> bool:
        """Faust would end the worker at a failure, though the next commit covers these offsets too."""
        return not self._has_lapsed and bool(await self._thread.call_thread(self._try_commit, offsets))

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Faust's search for stalls ends the worker if a partition is finding its place. The supervisor has its own."""

    verify_recovery_event_path = verify_event_path

    async def _rejoin(self) -> None:
        """Runs in the consumer's thread, as do the next two."""
        self._thread._ensure_consumer()._coordinator.request_rejoin()

    async def _was_put_out(self) -> bool:
        client = self._thread._ensure_consumer()
        group = client._coordinator
        request = HeartbeatRequest(group.group_id, group.generation, group.member_id)
        with suppress(KafkaError, TimeoutError):
            async with asyncio.timeout(_ANSWER_S):
                await group.ensure_coordinator_known()
                answer = await client._client.send(
                    group.coordinator_id, request, group=ConnectionGroup.COORDINATION
                )
                return for_code(answer.error_code) in (UnknownMemberIdError, IllegalGenerationError)
        return False

    async def _try_commit(self, offsets: Mapping[TP, int]) -> bool:
        try:
            await self._thread._ensure_consumer().commit(
                {stock.ensure_aiokafka_TP(tp): offset for tp, offset in offsets.items()}
            )
        except KafkaError as error:
            log.info("offsets not committed: %s", type(error).__name__)
            return False
        return True
