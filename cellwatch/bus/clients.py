"""The Outbox and Inbox on confluent-kafka."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from confluent_kafka import (
    OFFSET_BEGINNING,
    OFFSET_END,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    Producer,
    TopicPartition,
)

from cellwatch.bus.cluster import Cluster
from schemas.bus import KeyFilter, Outbox, Start
from schemas.codec import Codec, DecodeError
from schemas.records import DeadLetter, Record
from schemas.topics import DEAD_LETTERS, key_of, topic_of

log = logging.getLogger(__name__)


class KafkaOutbox:
    def __init__(self, cluster: Cluster, codec: Codec) -> None:
        self._codec = codec
        self._producer = Producer(
            cluster.settings()
            | {
                "partitioner": "murmur2_random",  # what Faust and Java use; the default disagrees
                "enable.idempotence": True,  # keeps a cell's records in order across retries
                # Each request costs the broker far more than its records do, and unpacking them would double that.
                "linger.ms": 120,
                "delivery.report.only.error": True,
                "on_delivery": self._failed,
            }
        )
        self.dropped = 0
        self._dropped_at_flush = 0

    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        value = self._codec.encode(record)
        try:
            self._producer.produce(
                topic or topic_of(record), value, key_of(record), -1 if partition is None else partition
            )
        except (BufferError, KafkaException) as error:
            self._drop(error)
        self._producer.poll(0)

    def flush(self, timeout_s: float) -> bool:
        pending = self._producer.flush(timeout_s)
        lost, self._dropped_at_flush = self.dropped - self._dropped_at_flush, self.dropped
        return not pending and not lost

    def _failed(self, error: KafkaError | None, _: Message) -> None:
        self._drop(error)

    def _drop(self, cause: object) -> None:
        self.dropped += 1
        if self.dropped.bit_count() == 1:  # at 1, 2, 4, 8...
            log.error("%d records could not be published; the latest: %s", self.dropped, cause)


class KafkaInbox:
    """Reads every partition of its topics itself, so that a restart waits for no rebalance."""

    def __init__(
        self,
        cluster: Cluster,
        codec: Codec,
        topics: Sequence[str],
        partitions: int,
        dead_letters: Outbox,
        group: str | None = None,
        start: Start = "end",
        keep: KeyFilter | None = None,
    ) -> None:
        self._codec, self._dead_letters, self._group, self._keep = codec, dead_letters, group, keep
        self._consumer = Consumer(
            cluster.settings()
            | {
                "group.id": group or "cellwatch-reader",
                "enable.auto.commit": False,
                "auto.offset.reset": start,
                "fetch.wait.max.ms": 100,
            }
        )
        places = [TopicPartition(topic, partition) for topic in topics for partition in range(partitions)]
        if group is None:
            for place in places:
                place.offset = OFFSET_BEGINNING if start == "beginning" else OFFSET_END
        self._places = places
        self._consumer.assign(places)
        self._uncommitted: dict[tuple[str, int], int] = {}

    def poll(self, timeout_s: float) -> list[Record]:
        first = self._consumer.poll(timeout_s)
        records, stalled = [], False
        for message in [first, *self._consumer.consume(1000, 0)] if first is not None else []:
            if message.error():
                log.warning("reading from Kafka: %s", message.error())
                stalled = True
                continue
            self._uncommitted[message.topic() or "", message.partition() or 0] = (message.offset() or 0) + 1
            if self._keep and not self._keep(message.key()):
                continue
            try:
                records.append(self._codec.decode(message.value()))
            except DecodeError as error:
                self._give_up(message, error)
        if stalled and self._group:
            # If the group's offsets cannot be fetched, as from a broker that is just starting, the client
            # says so once and then never reads. Assigning again asks again, and can only repeat records.
            time.sleep(0.2)
            self._consumer.assign(self._places)
        return records

    def commit(self) -> None:
        if self._uncommitted and self._group:
            # Named, or the client would commit whatever has been polled by the time it gets round to it.
            offsets = [TopicPartition(*place, offset) for place, offset in self._uncommitted.items()]
            self._consumer.commit(offsets=offsets, asynchronous=True)  # one that is lost only repeats records
            self._uncommitted = {}

    def close(self) -> None:
        self._consumer.close()

    def _give_up(self, message: Message, error: DecodeError) -> None:
        topic, partition, offset = message.topic() or "", message.partition() or 0, message.offset() or 0
        log.warning("%s, partition %d, offset %d: %s", topic, partition, offset, error)
        if self._group and topic != DEAD_LETTERS.name:  # a reader outside a group writes nothing
            self._dead_letters.send(
                DeadLetter.of(
                    self._group,
                    error,
                    topic=topic,
                    partition=partition,
                    offset=offset,
                    key=message.key(),
                    value=message.value(),
                )
            )


@dataclass
class KafkaBus:
    cluster: Cluster
    codec: Codec
    partitions: int

    @cached_property
    def outbox(self) -> KafkaOutbox:
        return KafkaOutbox(self.cluster, self.codec)

    def inbox(
        self,
        topics: Sequence[str],
        group: str | None = None,
        start: Start = "end",
        keep: KeyFilter | None = None,
    ) -> KafkaInbox:
        return KafkaInbox(self.cluster, self.codec, topics, self.partitions, self.outbox, group, start, keep)
