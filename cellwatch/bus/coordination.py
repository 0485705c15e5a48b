"""The logs and the groups behind a standby, on confluent-kafka."""

import time
from contextlib import suppress

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Producer, TopicPartition
from confluent_kafka.admin import AdminClient

from cellwatch.bus.admin import BusUnavailable, ensure_topics
from cellwatch.bus.cluster import Cluster, Kafka
from cellwatch.bus.group import KafkaGroup
from schemas.bus import LogError, LogIsShorter

_KEEP_ALL = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_CHECK_S = 2.0
_UNANSWERED_S = 12.0  # new clients cost a busy broker more than waiting does


class KafkaLog:
    def __init__(self, cluster: Cluster, topic: str, offset: int) -> None:
        self._topic, self._next, self.at_end = topic, offset, False
        self._checked_s = self._level_s = time.monotonic()
        self._differed = False
        settings = cluster.settings()
        # Not idempotent: the readers drop repeats, and such a producer fails for good when a broker loses records.
        self._producer = Producer(settings | {"acks": "all", "linger.ms": 0, "message.timeout.ms": 3000})
        self._consumer = Consumer(
            settings
            | {
                "group.id": "cellwatch-reader",
                "enable.auto.commit": False,
                "auto.offset.reset": "error",
                "enable.partition.eof": True,
            }
        )
        self._consumer.assign([TopicPartition(topic, 0, offset or OFFSET_BEGINNING)])

    def read(self, timeout_s: float) -> list[tuple[int, bytes]]:
        self._producer.poll(0)
        first, records = self._consumer.poll(timeout_s), []
        for message in [first, *self._consumer.consume(200, 0)] if first is not None else []:
            error = message.error()
            if error is None:
                records.append((offset := message.offset() or 0, message.value() or b""))
                self._next, self._differed = offset + 1, False
                self._checked_s = self._level_s = time.monotonic()
            elif error.code() == KafkaError._PARTITION_EOF:
                self.at_end = True
            else:
                # The error is the same for an offset that is gone as for a leader that is not ready.
                end = self._end()
                raise (LogIsShorter if end is not None and end < self._next else LogError)(error.str())
        if time.monotonic() - self._checked_s > _CHECK_S:
            self._check_the_silence()
        return records

    def append(self, value: bytes) -> None:
        with suppress(BufferError, KafkaException):
            self._producer.produce(self._topic, value, partition=0)

    def close(self) -> None:
        self._producer.purge(blocking=False)
        self._consumer.close()

    def _end(self) -> int | None:
        """The offset that the next record will get, if the leader says."""
        try:
            bounds = self._consumer.get_watermark_offsets(TopicPartition(self._topic, 0), timeout=1)
        except KafkaException:
            return None
        return bounds[1] if bounds else None

    def _check_the_silence(self) -> None:
        """The client says nothing when its topic is deleted and made again: it just never reads any more."""
        end, self._checked_s = self._end(), time.monotonic()
        if end == self._next:
            self._level_s, self._differed = self._checked_s, False
            return
        again, self._differed = self._differed and end is not None, end is not None
        if again or self._checked_s - self._level_s > _UNANSWERED_S:
            raise LogError(f"{self._topic} does not answer")


class KafkaCoordination:
    def __init__(self, kafka: Kafka) -> None:
        self._cluster = Cluster(kafka.bootstrap or "", kafka)

    def log(self, topic: str, offset: int) -> KafkaLog:
        self._ensure(topic, 1)
        return KafkaLog(self._cluster, topic, offset)

    def group(self, name: str, topic: str, shares: int, rank: str) -> KafkaGroup:
        self._ensure(topic, shares)
        return KafkaGroup(self._cluster, name, topic, rank)

    def answers(self) -> bool:
        """Whether any broker does."""
        try:
            AdminClient(self._cluster.settings() | {"enable.sparse.connections": False}).list_topics(
                timeout=3
            )
        except KafkaException:
            return False
        return True

    def _ensure(self, topic: str, partitions: int) -> None:
        try:
            ensure_topics(self._cluster, {topic: _KEEP_ALL}, partitions)
        except BusUnavailable as error:
            raise LogError(str(error)) from None
