"""Membership of a Kafka consumer group, used only to share out work."""

import time
from contextlib import suppress
from typing import Any

from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, TopicPartition

from cellwatch.bus.cluster import Cluster
from schemas.bus import SESSION_S, LogError, Seat

_PROVE_EVERY_S = 1.0
_GIVE_UP_S = 20  # of polls that prove nothing; a new client carries nothing over from a cluster that is gone


class KafkaGroup:
    """The client does not show its heartbeats, so membership is proved by committing an offset.

    The coordinator takes a commit only from a member of the present generation. The offset is the time at which
    it was sent, so that a late answer proves nothing about the present.
    """

    def __init__(self, cluster: Cluster, group: str, topic: str, rank: str) -> None:
        """Partitions go to the members in the order of their `rank`, so the same members get the same ones."""
        self._topic, self._seat, self._assigned = topic, Seat(), frozenset[int]()
        self._settled, self._assigned_s, self._proved_s = False, 0.0, 0.0
        self._joined_s = time.monotonic()
        settings: dict[str, Any] = {
            "group.id": group,
            "client.id": rank,  # a member's id begins with it, and the range assignor sorts by that
            "partition.assignment.strategy": "range",
            "session.timeout.ms": SESSION_S * 1000,
            "max.poll.interval.ms": SESSION_S * 1000,
            "heartbeat.interval.ms": 500,
            "coordinator.query.interval.ms": 2000,
            "enable.auto.commit": False,
            "on_commit": self._on_commit,
        }
        self._consumer = Consumer(cluster.settings() | settings)
        self._consumer.subscribe([topic], on_assign=self._on_assign, on_revoke=self._on_revoke)

    def poll(self, timeout_s: float) -> Seat:
        message = self._consumer.poll(timeout_s)
        error = message.error() if message is not None else None
        if error and error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            raise LogError(f"{self._topic} is gone")
        if time.monotonic() - max(self._joined_s, self._seat.confirmed_s) > _GIVE_UP_S:
            raise LogError("the group does not answer")
        if self._settled and time.monotonic() - self._proved_s >= _PROVE_EVERY_S:
            self._proved_s = time.monotonic()
            with suppress(KafkaException):
                proof = TopicPartition(self._topic, 0, int(self._proved_s * 1000) + 1)
                self._consumer.commit(offsets=[proof], asynchronous=True)
        return self._seat

    def close(self) -> None:
        with suppress(KafkaException):
            self._consumer.close()

    def _on_assign(self, consumer: Consumer, places: list[TopicPartition]) -> None:
        for place in places:
            place.offset = OFFSET_END
        consumer.assign(places)
        consumer.pause(places)
        self._assigned = frozenset(place.partition for place in places)
        self._seat = self._seat._replace(shares=self._seat.shares & self._assigned)
        self._settled, self._assigned_s, self._proved_s = True, time.monotonic(), 0.0

    def _on_revoke(self, *_: object) -> None:
        """Also called when the session is lost."""
        self._settled = False

    def _on_commit(self, error: KafkaError | None, places: list[TopicPartition]) -> None:
        if self._settled and not error and places and not places[0].error:
            sent_s = places[0].offset / 1000
            if sent_s >= self._assigned_s:
                self._seat = Seat(self._assigned, sent_s)
