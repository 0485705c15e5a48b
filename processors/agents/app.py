"""The Faust app: one agent for frames, one for cells, and the ticks that let silence be noticed."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import faust
from aiokafka.partitioner import murmur2
from faust.types import ConsumerT, StreamT

from processors.agents.stages import CellPlan, CellStage, SensorStage
from schemas import topics
from schemas.bus import Outbox
from schemas.codec import Codec
from schemas.records import Command, DeadLetter, now_us

log = logging.getLogger(__name__)

GROUP = "cellwatch-worker"


@dataclass(frozen=True)
class Wiring:
    bootstrap: str
    partitions: int
    codec: Codec
    outbox: Outbox
    on_progress: Callable[[], None]
    """Called about once a second for as long as records get through."""


class _FlushBeforeCommit(faust.Sensor):
    def __init__(self, outbox: Outbox) -> None:
        super().__init__()
        self._outbox = outbox

    def on_commit_initiated(self, consumer: ConsumerT) -> None:
        self._outbox.flush(1.0)


def build_app(cells: Mapping[str, CellPlan], wiring: Wiring) -> faust.App:
    app = _configure(wiring)
    app.sensors.add(_FlushBeforeCommit(wiring.outbox))

    def topic(*names: str) -> Any:
        return app.topic(*names, key_serializer="raw", value_serializer="raw", partitions=wiring.partitions)

    def table(name: str) -> Any:
        changelog = app.topic(
            name, key_type=str, value_type=bytes, key_serializer="raw", value_serializer="raw"
        )
        return app.Table(
            name, changelog_topic=changelog, key_type=str, value_type=bytes, partitions=wiring.partitions
        )

    def partition_of(cell: str) -> int:
        return int(murmur2(cell.encode()) & 0x7FFFFFFF) % wiring.partitions

    sensor_stage = SensorStage(cells, table(topics.SENSOR_TABLE))
    cell_stage = CellStage(cells, table(topics.CELL_TABLE), partition_of)
    kinds = sorted({sensor.kind for cell in cells.values() for sensor in cell.sensors.values()})

    async def sensor_agent(stream: StreamT[bytes]) -> None:
        await _pump("sensor agent", stream, sensor_stage, wiring)

    async def cell_agent(stream: StreamT[bytes]) -> None:
        await _pump("cell agent", stream, cell_stage, wiring)

    async def tick(_: object) -> None:
        # Faust lets only an event write to a table, so time has to arrive as events.
        held = [tp.partition for tp in app.assignor.assigned_actives() if tp.topic == topics.COMMANDS.name]
        for partition in held:
            wiring.outbox.send(Command(cell="", action="tick", time_us=now_us()), partition)
        if not held and not app.rebalancing:  # a spare worker
            wiring.on_progress()

    app.agent(topic(*(topics.frames(kind).name for kind in kinds)), name="sensors")(sensor_agent)
    app.agent(topic(topics.STATES.name, topics.COMMANDS.name), name="cells")(cell_agent)
    app.timer(1.0)(tick)
    return app


def _configure(wiring: Wiring) -> faust.App:
    return faust.App(
        GROUP,
        broker=[f"kafka://{server.strip()}" for server in wiring.bootstrap.split(",")],
        store="memory://",
        web_enabled=False,  # it would serve the tables on every address
        topic_allow_declare=False,
        topic_disable_leader=True,
        topic_partitions=wiring.partitions,
        table_standby_replicas=0,
        # A dead worker's cells are unwatched until its session ends. 6 s is the least that Kafka allows.
        broker_session_timeout=6.0,
        broker_heartbeat_interval=1.0,
        broker_rebalance_timeout=10.0,
        broker_request_timeout=15.0,
        broker_commit_interval=2.0,
        producer_request_timeout=15.0,
        stream_recovery_delay=0.0,
    )


async def _pump(name: str, stream: StreamT[bytes], stage: SensorStage | CellStage, wiring: Wiring) -> None:
    async for event in stream.events():
        message = event.message
        try:
            for record in stage.handle(wiring.codec.decode(message.value), message.partition, now_us()):
                wiring.outbox.send(record)
        except Exception as error:  # Faust would acknowledge the event and restart the agent
            log.warning("%s: %s, offset %d: %r", name, message.topic, message.offset, error)
            wiring.outbox.send(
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
        if message.topic == topics.COMMANDS.name:
            wiring.on_progress()


async def run(cells: Mapping[str, CellPlan], wiring: Wiring) -> None:
    """Run until cancelled, or until Faust gives up."""
    app = build_app(cells, wiring)
    app.finalize()
    try:
        await app.start()
        await app.wait_until_stopped()
    finally:
        await app.stop()
