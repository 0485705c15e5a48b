"""The worker as a member of its Kafka group: when it may act, and what a failed commit means.

This overrides private methods of Faust and aiokafka, and so goes with their pinned versions.
"""

import logging
import math
import time
from collections.abc import Mapping

from aiokafka.errors import KafkaError
from faust.transport.drivers import aiokafka as stock
from faust.types import TP
from mode import Service

log = logging.getLogger(__name__)

SESSION_S, HEARTBEAT_S = 6.0, 1.0
"""A dead worker's cells are unwatched until its session ends. 6 s is the least that Kafka allows."""


class Member(stock.Consumer):
    logger = logging.getLogger("faust")
    _awake_s, _has_lapsed = math.inf, False

    def may_act(self) -> bool:
        """False once the process has stood still for a session, until the group has dealt out the cells again.

        Another worker may have them by now. What is read meanwhile is not committed, and so comes again.
        """
        now_s = time.monotonic()
        still_s, self._awake_s = now_s - self._awake_s, now_s
        if still_s > SESSION_S - HEARTBEAT_S:
            log.warning(
                "stood still for %.0f s; judging nothing until it has joined its group again", still_s
            )
            self._has_lapsed = True
            self.add_future(self._thread.call_thread(self._rejoin))
        return not self._has_lapsed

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
        """Runs in the consumer's thread, as does the next."""
        self._thread._ensure_consumer()._coordinator.request_rejoin()

    async def _try_commit(self, offsets: Mapping[TP, int]) -> bool:
        try:
            await self._thread._ensure_consumer().commit(
                {stock.ensure_aiokafka_TP(tp): offset for tp, offset in offsets.items()}
            )
        except KafkaError as error:
            log.info("offsets not committed: %s", type(error).__name__)
            return False
        return True
