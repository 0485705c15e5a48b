"""How the broker is to keep each topic."""

from cellwatch.sensors import NAMES
from schemas.topics import ALARMS, ALERTS, BACKLOG, COMMANDS, STATES, WORKER_TABLES, all_topics, frames

MOST_REPLICAS = 3


def topic_settings() -> dict[str, dict[str, str]]:
    # Kafka deletes whole segments only, so one must close well within the retention.
    streams = {
        topic.name: {
            "retention.ms": str(topic.retention_h * 3_600_000),
            "segment.ms": str(topic.retention_h * 900_000),
        }
        for topic in all_topics(NAMES)
    }
    # Small segments are compacted early, which keeps a worker's recovery short.
    table = {"cleanup.policy": "compact", "segment.ms": "600000", "min.cleanable.dirty.ratio": "0.2"}
    return streams | {BACKLOG: streams[frames(NAMES[0]).name]} | dict.fromkeys(WORKER_TABLES, table)


def in_sync_replicas(replicas: int) -> int:
    """Two copies before a record is confirmed, if one more broker can then still be lost."""
    return 2 if replicas >= 3 else 1


def durability(name: str, replicas: int) -> dict[str, str]:
    settings = {"min.insync.replicas": str(in_sync_replicas(replicas))}
    if replicas == 1 and name in (ALARMS.name, ALERTS.name):  # the only copy must outlast a power cut
        settings["flush.messages"] = "1"
    return settings


def shared_by_workers() -> list[str]:
    """These need the same number of partitions, so that all of a cell's records reach one worker."""
    return [*(frames(name).name for name in NAMES), STATES.name, COMMANDS.name, *WORKER_TABLES]
