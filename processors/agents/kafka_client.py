"""aiokafka's client, changed so that one frozen broker does not hold up the talk with the others.

A frozen broker takes connections and never answers. The stock client waits out its request time-out wherever it
meets one: under a lock that every new connection needs, and while asking who leads the partitions now. This
overrides private methods, and so goes with the pinned version.
"""

import asyncio
from collections import defaultdict
from collections.abc import Collection
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from typing import Any

from aiokafka.client import AIOKafkaClient, ConnectionGroup
from aiokafka.conn import CloseReason
from aiokafka.errors import KafkaError
from aiokafka.protocol.metadata import MetadataRequest

METADATA_AGE_MS = 1500
_CONNECT_S = 4.0
_BOOTSTRAP_S = 1.5
_METADATA = "metadata"  # connections of their own, where no question waits behind a fetch or a write


class KafkaClient(AIOKafkaClient):  # type: ignore[misc]
    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        self._connecting: defaultdict[tuple[int, object], asyncio.Lock] = defaultdict(asyncio.Lock)
        self._answered: int | None = None

    async def bootstrap(self) -> None:
        """A short try at each address, before the stock client's long ones."""
        servers: list[str] = self._bootstrap_servers  # type: ignore[has-type]
        try:
            for server in servers if len(servers) > 1 else ():
                self._bootstrap_servers = [server]
                with suppress(KafkaError, TimeoutError):
                    await asyncio.wait_for(super().bootstrap(), _BOOTSTRAP_S)
                    return
        finally:
            self._bootstrap_servers = servers
        await super().bootstrap()

    def get_random_node(self) -> Any:
        is_listed = self._answered is not None and self.cluster.broker_metadata(self._answered)
        return self._answered if is_listed else super().get_random_node()

    @property
    def _get_conn_lock(self) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    async def _get_conn(
        self, node_id: int, *, group: object = ConnectionGroup.DEFAULT, **options: Any
    ) -> Any:
        async with self._connecting[node_id, group]:
            with suppress(TimeoutError):
                async with asyncio.timeout(_CONNECT_S):
                    return await super()._get_conn(node_id, group=group, **options)
        return None

    async def _metadata_update(self, cluster_metadata: Any, topics: Collection[str] | None) -> bool:
        """Asks every broker at once, and takes the first answer."""
        request = MetadataRequest(list(topics) if topics else None, allow_auto_topic_creation=False)
        asking = [asyncio.create_task(self._ask(node.nodeId, request)) for node in self.cluster.brokers()]
        try:
            for answer in asyncio.as_completed(asking):
                node_id, metadata = await answer
                if metadata and metadata.brokers:
                    self._answered = node_id
                    cluster_metadata.update_metadata(metadata)
                    self._leave_fenced_brokers()
                    return True
        finally:
            for task in asking:
                task.cancel()
        return bool(await super()._metadata_update(cluster_metadata, topics)) if not asking else False

    async def _ask(self, node_id: int, request: Any) -> tuple[int, Any]:
        with suppress(KafkaError, TimeoutError):
            if connection := await self._get_conn(node_id, group=_METADATA):
                return node_id, await connection.send(request)
        return node_id, None

    def _leave_fenced_brokers(self) -> None:
        """Whatever waits for one of them fails now, and is tried again at its successor."""
        for (node_id, _), connection in list(self._conns.items()):
            if connection.connected() and not self.cluster.broker_metadata(node_id):
                connection.close(reason=CloseReason.CONNECTION_TIMEOUT)
