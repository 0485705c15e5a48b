"""How the broker is to keep each topic."""

from cellwatch.sensors import NAMES
from schemas.topics import BACKLOG, WORKER_TABLES, all_topics, frames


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
