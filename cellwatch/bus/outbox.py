"""The Outbox on confluent-kafka."""

import logging
import time
from collections.abc import Sized

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from cellwatch.bus.cluster import Cluster
from schemas.codec import Codec, RegistryUnavailable
from schemas.records import Record
from schemas.topics import key_of, topic_of

log = logging.getLogger(__name__)

_HAND_OVER_S = 0.5
_POLL_S = 0.1  # each poll for failures lets another thread take the interpreter


class KafkaOutbox:
    def __init__(self, cluster: Cluster, codec: Codec, remade: Sized = (), linger_ms: int = 50) -> None:
        """`remade` is as in `Topics`."""
        self._cluster, self._codec, self._remade, self._linger_ms = cluster, codec, remade, linger_ms
        self._producer, self._followed = self._connect(), len(remade)
        self.dropped = 0
        self._dropped_at_flush, self._poll_at_s = 0, 0.0

    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        if (now_s := time.monotonic()) >= self._poll_at_s:
            self._poll_at_s = now_s + _POLL_S
            self._look_after()
        try:
            value = self._codec.encode(record)
            self._producer.produce(
                topic or topic_of(record), value, key_of(record), -1 if partition is None else partition
            )
        except (BufferError, KafkaException, RegistryUnavailable) as error:
            self._drop(error)

    def flush(self, timeout_s: float) -> bool:
        self._look_after()
        pending = self._producer.flush(timeout_s)
        lost, self._dropped_at_flush = self.dropped - self._dropped_at_flush, self.dropped
        return not pending and not lost

    def _connect(self) -> Producer:
        return Producer(
            self._cluster.settings()
            | {
                "partitioner": "murmur2_random",  # what Faust and Java use; the default disagrees
                # An idempotent producer fails for good once a broker has lost what it had confirmed, and a broker
                # that starts empty hands its id out again. Readers drop repeats; one request at a time keeps order.
                "enable.idempotence": False,
                "max.in.flight": 1,
                "acks": "all",
                # Each request costs the broker far more than its records do, and unpacking them would double that.
                "linger.ms": self._linger_ms,
                "retry.backoff.max.ms": 500,
                "delivery.report.only.error": True,
                "on_delivery": self._failed,
            }
        )

    def _look_after(self) -> None:
        self._producer.poll(0)
        if len(self._remade) > self._followed:
            self._followed = len(self._remade)
            old, self._producer = self._producer, self._connect()
            if old.flush(_HAND_OVER_S):
                old.purge()  # each is then reported as a failure
                old.poll(0)

    def _failed(self, error: KafkaError | None, _: Message) -> None:
        self._drop(error)

    def _drop(self, cause: object) -> None:
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # at 1, 2, 4, 8...
            log.error("%d records could not be published; the latest: %s", self.dropped, cause)
