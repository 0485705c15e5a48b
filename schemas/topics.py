"""The topic table. Every topic has the same number of partitions, so that a cell stays on one worker."""

from collections.abc import Iterable
from dataclasses import dataclass

from schemas.records import Alarm, Alert, Command, Counter, DeadLetter, Features, Frame, Rates, Record, State


@dataclass(frozen=True)
class Topic:
    name: str
    record_class: type[Record]
    retention_h: int


FEATURES = Topic("cellwatch.features", Features, 6)
STATES = Topic("cellwatch.states", State, 24)
RATES = Topic("cellwatch.rates", Rates, 24)
COUNTERS = Topic("cellwatch.counters", Counter, 24)
ALARMS = Topic("cellwatch.alarms", Alarm, 30 * 24)
ALERTS = Topic("cellwatch.alerts", Alert, 30 * 24)
COMMANDS = Topic("cellwatch.commands", Command, 24)
DEAD_LETTERS = Topic("cellwatch.dead-letters", DeadLetter, 7 * 24)

# Frames that came too late for the present. Those from an adapter's spool have this after their stream's name.
BACKLOG, SPOOLED = "cellwatch.internal.backlog", "+spool"

# Compacted JSON, for the workers alone: what they carry over a restart.
SENSOR_TABLE = "cellwatch.internal.sensors"
CELL_TABLE = "cellwatch.internal.cells"
WORKER_TABLES = (SENSOR_TABLE, CELL_TABLE)

# With [standby] only: every change to alerting's two files, sealed. One partition each, kept for ever.
JOURNAL_LOG = "cellwatch.internal.journal"
ACCOUNTS_LOG = "cellwatch.internal.accounts"
INGEST_SHARES = "cellwatch.internal.ingest"  # empty: only its partitions are dealt out, to the ingest roles

_FIXED = {
    topic.record_class: topic
    for topic in (FEATURES, STATES, RATES, COUNTERS, ALARMS, ALERTS, COMMANDS, DEAD_LETTERS)
}


def frames(kind: str) -> Topic:
    return Topic(f"cellwatch.frames.{kind}", Frame, 24)


def all_topics(kinds: Iterable[str]) -> list[Topic]:
    return [*map(frames, kinds), *_FIXED.values()]


def topic_of(record: Record) -> str:
    return frames(record.kind).name if isinstance(record, Frame) else _FIXED[type(record)].name


def key_of(record: Record) -> bytes | None:
    return record.key if isinstance(record, DeadLetter) else record.cell.encode()
