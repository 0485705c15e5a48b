"""The Bus on confluent-kafka."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from cellwatch.bus.admin import Topics
from cellwatch.bus.cluster import Cluster
from cellwatch.bus.inbox import KafkaInbox as KafkaInbox
from cellwatch.bus.outbox import KafkaOutbox as KafkaOutbox
from cellwatch.bus.topics import shared_by_workers
from schemas.bus import KeyFilter, Start
from schemas.codec import Codec
from schemas.topics import CELL_TABLE


@dataclass
class KafkaBus:
    cluster: Cluster
    codec: Codec
    topics: Topics

    @property
    def partitions(self) -> int:
        """Among which the workers share the cells."""
        return self.topics.partitions[CELL_TABLE]

    def unfit_for_workers(self) -> str | None:
        """The cause, if a cell's records would not all reach one worker."""
        counts = {name: self.topics.partitions[name] for name in shared_by_workers()}
        odd = ", ".join(f"{name} has {count}" for name, count in counts.items() if count != self.partitions)
        if odd:
            return f"the topics that workers read need {self.partitions} partitions, like {CELL_TABLE}, but {odd}"
        return None

    @cached_property
    def outbox(self) -> KafkaOutbox:
        return KafkaOutbox(self.cluster, self.codec, self.topics.remade)

    @cached_property
    def slow_outbox(self) -> KafkaOutbox:
        """For records on which no alarm waits. It makes fewer requests, and none ahead of an alarm's."""
        return KafkaOutbox(self.cluster, self.codec, self.topics.remade, linger_ms=500)

    def inbox(
        self,
        topics: Sequence[str],
        group: str | None = None,
        start: Start = "end",
        keep: KeyFilter | None = None,
    ) -> KafkaInbox:
        return KafkaInbox(self.cluster, self.codec, topics, self.topics, self.outbox, group, start, keep)
