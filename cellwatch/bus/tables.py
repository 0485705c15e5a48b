"""The workers' tables, read and written from outside a worker."""

import json
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from typing import Any

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    ConsumerGroupState,
    KafkaError,
    KafkaException,
    Producer,
    TopicPartition,
)
from confluent_kafka import murmur2 as partition_for
from confluent_kafka.admin import AdminClient

from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.clients import KafkaBus

_TIMEOUT_S = 30


def read_table(bus: KafkaBus, topic: str) -> dict[str, Any]:
    """The newest value of each key. Raises BusUnavailable rather than give a part."""
    settings = {"group.id": "cellwatch-reader", "enable.auto.commit": False, "enable.partition.eof": True}
    newest: dict[bytes, bytes | None] = {}
    unread, heard_s = set(range(bus.partitions)), time.monotonic()
    with closing(Consumer(bus.cluster.settings() | settings)) as consumer:
        consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in unread])
        while unread:
            for message in consumer.consume(1000, 0.2):
                if (error := message.error()) is None:
                    newest[message.key() or b""] = message.value()
                    heard_s = time.monotonic() if message.partition() in unread else heard_s
                elif error.code() == KafkaError._PARTITION_EOF:
                    unread.discard(message.partition())
            if time.monotonic() - heard_s > _TIMEOUT_S:
                raise BusUnavailable(f"Kafka at {bus.cluster.bootstrap}: {topic} cannot be read to its end")
    return {json.loads(key): json.loads(value) for key, value in newest.items() if value}


def write_table(bus: KafkaBus, topic: str, rows: Mapping[str, Any], cell_of: Callable[[str], str]) -> None:
    """Each row goes where the worker of its cell will look. Raises BusUnavailable."""
    failures: list[KafkaError] = []
    producer = Producer(bus.cluster.settings() | {"acks": "all"})
    for key, value in rows.items():
        producer.produce(
            topic,
            json.dumps(value, separators=(",", ":")).encode(),
            json.dumps(key).encode(),
            partition_for(cell_of(key).encode(), bus.partitions),
            on_delivery=lambda error, _: failures.append(error) if error else None,
        )
    if producer.flush(_TIMEOUT_S) or failures:
        raise BusUnavailable(f"Kafka at {bus.cluster.bootstrap}: {topic} cannot be written")


def has_members(bus: KafkaBus, group: str) -> bool:
    """Raises BusUnavailable."""
    admin = AdminClient(bus.cluster.settings())
    try:
        found = admin.list_consumer_groups(request_timeout=_TIMEOUT_S).result().valid
    except KafkaException as error:
        raise BusUnavailable(f"Kafka at {bus.cluster.bootstrap}: {error.args[0].str()}") from None
    over = (ConsumerGroupState.EMPTY, ConsumerGroupState.DEAD)
    return any(each.group_id == group and each.state not in over for each in found)
