"""The Faust app: one agent for frames, one for cells, and the ticks that let silence be noticed."""

import asyncio
import logging
import math
import ssl
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, cast

import faust
from aiokafka.partitioner import murmur2
from faust.types import TP, ConsumerT, StreamT
from faust.types.auth import CredentialsT

from processors.agents.batches import BatchTable, Message, in_batches
from processors.agents.group import HEARTBEAT_S, SESSION_S, Member
from processors.agents.kafka_client import METADATA_AGE_MS
from processors.agents.load import Load
from processors.agents.stages import CellPlan, CellStage, SensorStage, is_urgent
from processors.agents.transport import App
from schemas import topics
from schemas.bus import Outbox
from schemas.codec import Codec
from schemas.records import Command, DeadLetter, Features, Frame, Rates, Record, now_us

log = logging.getLogger(__name__)

GROUP = "cellwatch-worker"
_CELL_AGENT = "cell agent"
_URGENT_S = 0.002  # long enough for the producer to see that it must not wait for more
_FLUSH_S = 1.0
_TICKS_DUE_S = 25  # longer than a rebalance and a table's recovery together

Cells = Mapping[str, CellPlan]
Decoded = Sequence[tuple[Message, Record]]
Results = Iterable[tuple[Message, Iterable[Record] | Exception]]
Judge = Callable[[Decoded], Results]
A = TypeVar("A")
B = TypeVar("B")


@dataclass(frozen=True)
class Login:
    mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def credentials(self) -> CredentialsT | None:
        if self.mechanism:
            return faust.SASLCredentials(
                username=self.username, password=self.password, ssl_context=self.tls, mechanism=self.mechanism
            )
        return faust.SSLCredentials(self.tls) if self.tls else None


@dataclass(frozen=True)
class Wiring:
    bootstrap: str
    login: Login
    folder: Path
    """Faust insists on one, though it keeps nothing there."""
    partitions: int
    kinds: Sequence[str]
    """Every kind of sensor, since a cell with any of them may be added later."""
    codec: Codec
    outbox: Outbox
    slow_outbox: Outbox
    """For features and rates."""
    on_progress: Callable[[], None]
    """Called about once a second for as long as records get through."""


class _FlushBeforeCommit(faust.Sensor):
    logger = logging.getLogger("faust")

    def __init__(self, *outboxes: Outbox) -> None:
        super().__init__()
        self._outboxes = outboxes

    def on_commit_initiated(self, consumer: ConsumerT) -> None:
        end_s = time.monotonic() + _FLUSH_S
        for outbox in self._outboxes:
            outbox.flush(max(end_s - time.monotonic(), 0))


class _Worker:
    def __init__(self, cells: Cells, wiring: Wiring) -> None:
        self._wiring, self._ticked_s = wiring, time.monotonic()
        self._load = Load(time.monotonic())
        self.app = app = configure(wiring)
        app.sensors.add(_FlushBeforeCommit(wiring.outbox, wiring.slow_outbox))
        self._sensor_table, self._cell_table = (
            self._table(topics.SENSOR_TABLE),
            self._table(topics.CELL_TABLE),
        )
        self._sensors = SensorStage(cells, self._sensor_table)
        self._cells = CellStage(cells, self._cell_table, self._partition_of)

        async def sensor_agent(stream: StreamT[bytes]) -> None:
            await in_batches(stream, partial(self._handle, "sensor agent", self._judge_frames))

        async def cell_agent(stream: StreamT[bytes]) -> None:
            await in_batches(stream, partial(self._handle, _CELL_AGENT, self._judge_states))

        async def tick(_: object) -> None:
            self._tick()

        app.agent(self._topic(*(topics.frames(kind).name for kind in wiring.kinds)), name="sensors")(
            sensor_agent
        )
        app.agent(self._topic(topics.STATES.name, topics.COMMANDS.name), name="cells")(cell_agent)
        app.timer(1.0)(tick)
        app.finalize()

    async def follow(self, changes: AsyncIterator[Cells]) -> None:
        async for cells in changes:
            self._sensors.set_cells(cells)
            self._cells.set_cells(cells)

    async def report_progress(self) -> None:
        while True:
            if time.monotonic() - self._ticked_s < _TICKS_DUE_S:
                self._wiring.on_progress()
            await asyncio.sleep(0.5)

    def _topic(self, *names: str) -> Any:
        return self.app.topic(
            *names, key_serializer="raw", value_serializer="raw", partitions=self._wiring.partitions
        )

    def _table(self, name: str) -> Any:
        # A table writes text keys as JSON whatever its topic says; read any other way, no key would be found again.
        changelog = self.app.topic(
            name, key_type=str, value_type=bytes, key_serializer="json", value_serializer="raw"
        )
        return self.app.Table(
            name,
            changelog_topic=changelog,
            key_type=str,
            value_type=bytes,
            partitions=self._wiring.partitions,
        )

    def _partition_of(self, cell: str) -> int:
        return int(murmur2(cell.encode()) & 0x7FFFFFFF) % self._wiring.partitions

    def _held(self) -> list[int]:
        held = self.app.assignor.assigned_actives()
        return [tp.partition for tp in held if tp.topic == topics.COMMANDS.name]

    def _shed(self, frames: Sequence[Message]) -> None:
        load, ends = self._load, self.app.monitor.tp_end_offsets
        for tp, offset in {TP(frame.topic, frame.partition): frame.offset for frame in frames}.items():
            load.reached(tp, offset + 1, ends.get(tp) or offset + 1)
        before = load.is_over, load.share
        load.review(time.monotonic())
        if (load.is_over, load.share) != before:
            kept, count = self._choose_cells()
            told = "overloaded, without heart rates and features" if load.is_over else "no longer overloaded"
            log.warning("%s: judging %d of %d cells", told, kept, count)

    def _choose_cells(self) -> tuple[int, int]:
        """How many are judged, and how many there are."""
        cells = self._cells.by_need(self._held())
        kept = math.ceil(self._load.share * len(cells))
        self._sensors.is_overloaded, self._sensors.left_out = self._load.is_over, set(cells[kept:])
        return kept, len(cells)

    def _tick(self) -> None:
        """Faust lets only an event write to a table, so time has to arrive as events."""
        for partition in (held := self._held()):
            self._wiring.outbox.send(Command(cell="", action="tick", time_us=now_us()), partition)
        if not held and not self.app.rebalancing:  # a spare worker
            self._ticked_s = time.monotonic()

    def _handle(self, name: str, judge: Judge, messages: Sequence[Message]) -> None:
        """Each step for the whole batch in turn. A message that fails one becomes a dead letter."""
        if not (messages and cast(Member, self.app.consumer).may_act()):
            return
        codec, outbox, slow_outbox = self._wiring.codec, self._wiring.outbox, self._wiring.slow_outbox
        began_s = time.monotonic()

        def decode(message: Message, _: None) -> Record:
            return codec.decode(message.value, message.topic)

        def publish(_: Message, records: Iterable[Record] | Exception) -> bool:
            if isinstance(records, Exception):
                raise records
            any_urgent = False
            for record in records:
                if isinstance(record, (Features, Rates)):
                    slow_outbox.send(record)
                else:
                    outbox.send(record, topic=topics.BACKLOG if isinstance(record, Frame) else None)
                    any_urgent |= is_urgent(record)
            return any_urgent

        results = judge(self._each(name, decode, [(message, None) for message in messages]))
        if any(urgent for _, urgent in self._each(name, publish, results)):
            outbox.flush(_URGENT_S)
        self._load.worked(time.monotonic() - began_s)

    def _judge_frames(self, decoded: Decoded) -> Results:
        messages = [message for message, _ in decoded]

        def turn_to(place: int) -> None:
            self._sensor_table.partition = messages[place].partition

        self._shed(messages)
        results = self._sensors.handle_all([frame for _, frame in decoded], now_us(), turn_to)
        return zip(messages, results, strict=True)

    def _judge_states(self, decoded: Decoded) -> Results:
        def process(message: Message, record: Record) -> Iterable[Record]:
            self._cell_table.partition = message.partition
            return self._cells.handle(record, message.partition, now_us())

        results, self._ticked_s = self._each(_CELL_AGENT, process, decoded), time.monotonic()
        if self._sensors.left_out and any(
            isinstance(record, Command) and record.cell for _, record in decoded
        ):
            self._choose_cells()  # staff may have made a profile stricter
        return results

    def _each(
        self, name: str, step: Callable[[Message, A], B], work: Iterable[tuple[Message, A]]
    ) -> list[tuple[Message, B]]:
        done = []
        for message, value in work:
            try:
                done.append((message, step(message, value)))
            except Exception as error:  # or the rest of the batch would be lost with it
                log.warning("%s: %s, offset %d: %r", name, message.topic, message.offset, error)
                self._wiring.outbox.send(
                    DeadLetter.of(
                        name,
                        error,
                        topic=message.topic,
                        partition=message.partition,
                        offset=message.offset,
                        key=message.key,
                        value=message.value,
                    )
                )
        return done


def configure(wiring: Wiring) -> faust.App:
    return App(
        GROUP,
        broker=[f"kafka://{server.strip()}" for server in wiring.bootstrap.split(",")],
        broker_credentials=wiring.login.credentials(),
        store="memory://",
        datadir=wiring.folder,
        web_enabled=False,  # it would serve the tables on every address
        topic_allow_declare=False,
        topic_disable_leader=True,
        topic_partitions=wiring.partitions,
        Table=BatchTable,
        table_standby_replicas=0,
        broker_session_timeout=SESSION_S,
        broker_heartbeat_interval=HEARTBEAT_S,
        broker_rebalance_timeout=10.0,
        broker_request_timeout=15.0,
        broker_commit_interval=2.0,
        producer_request_timeout=15.0,
        consumer_metadata_max_age_ms=METADATA_AGE_MS,
        producer_metadata_max_age_ms=METADATA_AGE_MS,
        producer_linger=0.2,  # or each write to a table would be a request of its own
        producer_max_batch_size=256 * 1024,  # a full one waits out the linger, and the agents with it
        stream_recovery_delay=0.0,
        # Short queues, or a state would wait behind seconds of frames.
        stream_buffer_maxsize=32,
        consumer_max_fetch_size=256 * 1024,
    )


async def run(cells: Cells, changes: AsyncIterator[Cells], wiring: Wiring) -> None:
    """Run until cancelled, or until Faust gives up."""
    worker = _Worker(cells, wiring)
    chores = [asyncio.create_task(worker.follow(changes)), asyncio.create_task(worker.report_progress())]
    try:
        await worker.app.start()
        await worker.app.wait_until_stopped()
    finally:
        for chore in chores:
            chore.cancel()
        await worker.app.stop()
