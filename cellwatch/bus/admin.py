"""Creates the topics that are missing, at the start and whenever one is lost."""

import logging
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

from confluent_kafka import KafkaError, KafkaException, TopicCollection
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    AdminClient,
    ClusterMetadata,
    ConfigResource,
    ResourceType,
)
from confluent_kafka.cimpl import NewTopic

from cellwatch.bus.cluster import Cluster
from cellwatch.bus.topics import MOST_REPLICAS, durability

log = logging.getLogger(__name__)

_TIMEOUT_S = 10
_LOOK_EVERY_S = 3


class BusUnavailable(Exception):
    """The broker or the schema registry does not answer; it may later."""


class TooFewBrokers(BusUnavailable):
    """The cluster has not heard of as many brokers as a topic is to have replicas."""


class Topics:
    """The site's topics on a cluster. Each call blocks, and raises BusUnavailable."""

    def __init__(self, cluster: Cluster, settings: Mapping[str, dict[str, str]], partitions: int) -> None:
        self._cluster, self._settings, self._new_partitions = cluster, settings, partitions
        self._cause: KafkaError | None = None
        # Connected to every broker at once, it need not wait for one that is frozen.
        self._admin = AdminClient(
            cluster.settings() | {"error_cb": self._note, "enable.sparse.connections": False}
        )
        self.partitions: dict[str, int] = {}
        """Of each topic, as last seen."""
        self.replicas: dict[str, int] = {}
        self.brokers = 0
        self.remade: list[str] = []
        """A name for each replacement so far. Clients that knew the old topic can miss the new one's leader."""
        self._ids: dict[str, str] = {}

    def ensure(self, fewest_replicas: int = 1) -> list[str]:
        """Returns the names of those that were missing."""
        with self._explained():
            found = self._metadata()
            self.brokers = len(found.brokers)
            there = [
                name for name in self._settings if name in found.topics and found.topics[name].partitions
            ]
            for name in there:
                partitions = found.topics[name].partitions.values()
                self.partitions[name] = len(partitions)
                self.replicas[name] = min(len(partition.replicas) for partition in partitions)
            missing = [name for name in self._settings if name not in there]
            if missing:
                self._create(missing, fewest_replicas)
            return missing

    def keep(self) -> None:
        """From now on, make lost topics again and keep `partitions` and `remade` up to date. It does not block."""

        def look() -> None:
            while True:
                with suppress(BusUnavailable):  # whoever reads or writes reports the outage
                    if lost := self.ensure():
                        log.error("these topics were lost, and have been made again: %s", ", ".join(lost))
                    self.identify()
                time.sleep(_LOOK_EVERY_S)

        threading.Thread(target=look, name="topics", daemon=True).start()

    def identify(self) -> None:
        """Adds to `remade` the topics whose id has changed since the last call."""
        with self._explained():
            asked = TopicCollection(list(self._settings))
            for name, answer in self._admin.describe_topics(asked, request_timeout=_TIMEOUT_S / 4).items():
                found = str(answer.result().topic_id)
                if found != self._ids.get(name, found):
                    self.remade.append(name)
                self._ids[name] = found

    def in_sync_replicas(self) -> dict[str, int]:
        """Each topic's `min.insync.replicas`."""
        asked = [ConfigResource(ResourceType.TOPIC, name) for name in self._settings]
        with self._explained():
            answers = self._admin.describe_configs(asked, request_timeout=_TIMEOUT_S)
            return {
                topic.name: int(answer.result()["min.insync.replicas"].value)
                for topic, answer in answers.items()
            }

    def _metadata(self) -> ClusterMetadata:
        with suppress(KafkaException):  # the question may have gone to a broker that has just frozen
            return self._admin.list_topics(timeout=_TIMEOUT_S / 4)
        return self._admin.list_topics(timeout=_TIMEOUT_S / 2)

    def _create(self, names: list[str], fewest_replicas: int) -> None:
        """Kafka places replicas on brokers that are down too, so ask for the most and let it refuse."""
        counts = list(self.partitions.values())
        usual = max(counts, key=counts.count, default=self._new_partitions)
        wanted = self._cluster.security.replicas
        for replicas in [wanted] if wanted else range(MOST_REPLICAS, fewest_replicas - 1, -1):
            new = [
                NewTopic(
                    name,
                    self.partitions.get(name, usual),
                    replicas,
                    config=self._settings[name] | durability(name, replicas),
                )
                for name in names
            ]
            if self._try_creating(new):
                for topic in new:
                    self.partitions[topic.topic], self.replicas[topic.topic] = topic.num_partitions, replicas
                return
        raise TooFewBrokers(
            f"Kafka at {self._cluster.bootstrap} has too few brokers for {wanted or fewest_replicas} replicas"
        )

    def _try_creating(self, topics: list[NewTopic]) -> bool:
        for created in self._admin.create_topics(topics, request_timeout=_TIMEOUT_S).values():
            try:
                created.result()
            except KafkaException as error:
                if error.args[0].code() == KafkaError.INVALID_REPLICATION_FACTOR:
                    return False
                if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:  # another role was quicker
                    raise
        return True

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._cause = self._cause or error

    @contextmanager
    def _explained(self) -> Iterator[None]:
        self._admin.poll(0)
        self._cause = None
        try:
            yield
        except KafkaException as error:
            self._admin.poll(0)  # a refused login or certificate is told only to the callback
            cause = self._cause or error.args[0]
            raise BusUnavailable(f"Kafka at {self._cluster.bootstrap}: {cause.str()}") from None


def ensure_topics(cluster: Cluster, settings: Mapping[str, dict[str, str]], partitions: int) -> Topics:
    topics = Topics(cluster, settings, partitions)
    topics.ensure()
    return topics
