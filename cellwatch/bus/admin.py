"""Creates the topics that are missing."""

from collections.abc import Mapping

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.admin import AdminClient
from confluent_kafka.cimpl import NewTopic

from cellwatch.bus.cluster import Cluster
from schemas.errors import InputError

_TIMEOUT_S = 10


class BusUnavailable(Exception):
    """The broker or the schema registry does not answer; it may later."""


def ensure_topics(cluster: Cluster, topics: Mapping[str, dict[str, str]], partitions: int) -> int:
    """Create the missing topics with their settings, and return the number of partitions that all have."""
    causes: list[KafkaError] = []
    admin = AdminClient(cluster.settings() | {"error_cb": causes.append})
    try:
        found = admin.list_topics(timeout=_TIMEOUT_S / 2)
        counts = {name: len(found.topics[name].partitions) for name in topics if name in found.topics}
        if len(set(counts.values())) > 1:
            sizes = ", ".join(f"{name} has {count}" for name, count in counts.items())
            raise InputError(f"all cellwatch topics need the same number of partitions, but {sizes}")
        partitions = max(counts.values(), default=partitions)
        replicas = min(3, len(found.brokers))
        missing = [
            NewTopic(name, partitions, replicas, config=topics[name]) for name in topics if name not in counts
        ]
        for created in admin.create_topics(missing, request_timeout=_TIMEOUT_S).values() if missing else ():
            error = created.exception()
            if error and error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another role was quicker
                raise error
    except KafkaException as error:
        admin.poll(0)  # a refused login or certificate is told only to the callback
        cause = next((c for c in causes if c.code() != KafkaError._ALL_BROKERS_DOWN), error.args[0])
        raise BusUnavailable(f"Kafka at {cluster.bootstrap}: {cause.str()}") from None
    return partitions
