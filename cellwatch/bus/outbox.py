"""The Outbox on confluent-kafka."""

import logging
import threading
import time

from confluent_kafka import KafkaError, KafkaException, Message, Producer

from cellwatch.bus.cluster import Cluster
from schemas.codec import Codec, RegistryUnavailable
from schemas.records import Record
from schemas.topics import key_of, topic_of

log = logging.getLogger(__name__)

_FLUSH_STEP_S = 0.25


class KafkaOutbox:
    """Any thread may use it.

    An idempotent producer fails for good when a broker turns out to have lost what it had confirmed. It is then
    replaced, and its successor sends whatever it had not delivered.
    """

    def __init__(self, cluster: Cluster, codec: Codec) -> None:
        self._codec = codec
        self._settings = cluster.settings() | {
            "partitioner": "murmur2_random",  # what Faust and Java use; the default disagrees
            "enable.idempotence": True,  # keeps a cell's records in order across retries
            # Each request costs the broker far more than its records do, and unpacking them would double that.
            "linger.ms": 120,
            "retry.backoff.max.ms": 500,
            "delivery.report.only.error": True,
            "on_delivery": lambda _, message: self._undelivered.append(message),
            "error_cb": self._note,
        }
        self._producer, self._lock = Producer(self._settings), threading.Lock()
        self._undelivered: list[Message] = []
        self._fatal: KafkaError | None = None
        self.dropped = 0
        self._dropped_at_flush = 0

    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        try:
            value = self._codec.encode(record)
        except RegistryUnavailable as error:
            self._drop(error)
            return
        place = topic or topic_of(record), -1 if partition is None else partition
        with self._lock:
            self._settle()
            self._produce(*place, key_of(record), value)

    def flush(self, timeout_s: float) -> bool:
        deadline_s = time.monotonic() + timeout_s
        while True:
            # Not under the lock, since `send` never blocks.
            self._producer.flush(min(max(deadline_s - time.monotonic(), 0), _FLUSH_STEP_S))
            with self._lock:
                self._settle()
                pending = len(self._producer) + len(self._undelivered)
                if not pending or time.monotonic() >= deadline_s:
                    lost, self._dropped_at_flush = self.dropped - self._dropped_at_flush, self.dropped
                    return not pending and not lost

    def _produce(self, topic: str, partition: int, key: bytes | None, value: bytes | None) -> None:
        try:
            self._producer.produce(topic, value, key, partition)
        except BufferError as error:
            self._drop(error)
        except KafkaException as error:
            if error.args[0].code() != KafkaError._FATAL:
                self._drop(error)
                return
            self._fatal = error.args[0]
            self._settle()
            self._produce(topic, partition, key, value)

    def _settle(self) -> None:
        self._producer.poll(0)
        if self._fatal:
            log.error("the broker has lost records that it had confirmed (%s); going on", self._fatal.str())
            self._producer.purge()
            self._producer.flush(0)
            self._producer, self._fatal = Producer(self._settings), None
            again, self._undelivered = self._undelivered, []
            for message in again:
                partition = message.partition()
                place = message.topic() or "", -1 if partition is None else partition
                self._produce(*place, message.key(), message.value())
        while self._undelivered:
            self._drop(self._undelivered.pop().error())

    def _note(self, error: KafkaError) -> None:
        if error.fatal() or error.code() == KafkaError._FATAL:
            self._fatal = error

    def _drop(self, cause: object) -> None:
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # at 1, 2, 4, 8...
            log.error("%d records could not be published; the latest: %s", self.dropped, cause)
