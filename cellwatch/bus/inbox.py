"""The Inbox on confluent-kafka."""

import logging
import threading
import time
from collections.abc import Mapping, Sequence

from confluent_kafka import (
    OFFSET_BEGINNING,
    OFFSET_END,
    OFFSET_STORED,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from cellwatch.bus.admin import Topics
from cellwatch.bus.cluster import Cluster
from schemas.bus import KeyFilter, Outbox, Start
from schemas.codec import Codec, DecodeError
from schemas.records import DeadLetter, Record
from schemas.topics import DEAD_LETTERS

log = logging.getLogger(__name__)

_ASK_S = 1.0
_OVERLAP_MS = 5_000  # producers' clocks differ
_RECENT_MS = 120_000  # longer than the longest profile's alarm
_MOST_LOST = 1000  # records of one partition, in a broker's last seconds

Place = tuple[str, int]


class KafkaInbox:
    """Reads every partition of its topics itself, so that a restart waits for no rebalance."""

    def __init__(
        self,
        cluster: Cluster,
        codec: Codec,
        topics: Sequence[str],
        known: Topics,
        dead_letters: Outbox,
        group: str | None = None,
        start: Start = "end",
        keep: KeyFilter | None = None,
    ) -> None:
        """`known` is looked at again and again, so that partitions added and topics made again are read too."""
        self._codec, self._dead_letters, self._group, self._keep = codec, dead_letters, group, keep
        self._cluster, self._topics, self._known = cluster, topics, known
        self._start = OFFSET_BEGINNING if start == "beginning" else OFFSET_END
        self._next = dict.fromkeys(self._places(), OFFSET_STORED if group else self._start)
        self._latest_ms: dict[Place, int] = {}
        self._uncommitted: set[Place] = set()
        self._astray: dict[Place, int] = {}
        self._followed = len(known.remade)
        self._consumer = self._connect()

    def poll(self, timeout_s: float) -> list[Record]:
        self._follow_remade()
        self._mend()
        first = self._consumer.poll(timeout_s)
        records, stalled = [], False
        for message in [first, *self._consumer.consume(1000, 0)] if first is not None else []:
            place, offset = (message.topic() or "", message.partition() or 0), message.offset()
            if failure := message.error():
                if failure.code() == KafkaError._AUTO_OFFSET_RESET:
                    self._astray[place] = self._next[place] if offset is None else offset
                else:
                    log.warning("reading from Kafka: %s", failure.str())
                    stalled = True
                continue
            self._next[place], self._latest_ms[place] = (offset or 0) + 1, message.timestamp()[1]
            self._uncommitted.add(place)
            if self._keep and not self._keep(message.key()):
                continue
            try:
                records.append(self._codec.decode(message.value(), place[0]))
            except DecodeError as error:
                self._give_up(message, error)
        if stalled and OFFSET_STORED in self._next.values():
            # If the group's offsets cannot be fetched, as from a broker that is just starting, the client
            # says so once and then never reads. Assigning again asks again.
            time.sleep(0.2)
            self._go_to({place: offset for place, offset in self._next.items() if offset == OFFSET_STORED})
        return records

    def commit(self) -> None:
        if self._uncommitted and self._group:
            # Named, or the client would commit whatever has been polled by the time it gets round to it.
            offsets = [TopicPartition(*place, self._next[place]) for place in self._uncommitted]
            self._consumer.commit(offsets=offsets, asynchronous=True)  # one that is lost only repeats records
            self._uncommitted.clear()

    def close(self) -> None:
        self._consumer.close()

    def _connect(self) -> Consumer:
        consumer = Consumer(
            self._cluster.settings()
            | {
                "group.id": self._group or "cellwatch-reader",
                "enable.auto.commit": False,
                "auto.offset.reset": "error",  # either end of the log may be wrong; see `_find_place`
                "fetch.wait.max.ms": 100,
            }
        )
        consumer.assign([TopicPartition(*place, offset) for place, offset in self._next.items()])
        return consumer

    def _follow_remade(self) -> None:
        """A new client reads such topics from their beginning, and the others from where the old one was."""
        remade = self._known.remade[self._followed :]
        self._followed += len(remade)
        if new := [place for place in self._next if place[0] in remade]:
            self._next |= dict.fromkeys(new, OFFSET_BEGINNING)
            self._uncommitted.difference_update(new)
            self._astray.clear()
            old, self._consumer = self._consumer, self._connect()
            threading.Thread(target=old.close, daemon=True).start()  # it may wait for its last commit

    def _places(self) -> list[Place]:
        return [(topic, number) for topic in self._topics for number in range(self._known.partitions[topic])]

    def _mend(self) -> None:
        offsets = {place: OFFSET_BEGINNING for place in self._places() if place not in self._next}
        for place, offset in list(self._astray.items()):
            try:
                offsets[place] = self._find_place(place, offset)
            except KafkaException:
                break  # the next poll asks again
            del self._astray[place]
        if offsets:
            self._go_to(offsets)

    def _find_place(self, place: Place, offset: int) -> int:
        """Where to go on when the log does not have `offset`.

        If the broker has lost the log's end, its beginning is days of records away, and its end would skip what
        has come since. So go by time.
        """
        if offset < 0:
            return self._start
        marks = self._consumer.get_watermark_offsets(TopicPartition(*place), _ASK_S)
        if offset < marks[0]:
            return OFFSET_BEGINNING
        log.warning("%s, partition %d: the broker has lost the log's end; going on by time", *place)
        since_ms = self._latest_ms.get(place, round(time.time() * 1000) - _RECENT_MS) - _OVERLAP_MS
        (found,) = self._consumer.offsets_for_times([TopicPartition(*place, since_ms)], _ASK_S)
        if found.error:
            raise KafkaException(found.error)
        by_time = int(found.offset if found.offset >= 0 else marks[1])
        if place not in self._latest_ms and self._start == OFFSET_BEGINNING:
            # We may have been away for longer. What has come since is less than what was lost, or we would be in range.
            by_time = min(by_time, max(marks[0], marks[1] - _MOST_LOST))
        return min(by_time, offset)  # the client gives the same error for a leader that is not ready

    def _go_to(self, offsets: Mapping[Place, int]) -> None:
        self._consumer.incremental_unassign(
            [TopicPartition(*place) for place in offsets if place in self._next]
        )
        self._consumer.incremental_assign(
            [TopicPartition(*place, offset) for place, offset in offsets.items()]
        )
        self._next |= offsets
        self._uncommitted -= offsets.keys()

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
