"""Prints each cellwatch alert once.

pip install confluent-kafka fastavro
python subscribe.py 127.0.0.1:9092 my-pager ../../schemas/v1/alert.avsc [SETTINGS_FILE]

The last is a file of librdkafka's settings, for a broker that asks for a login.
"""

import io
import json
import sys
from pathlib import Path
from typing import Any

import fastavro
from confluent_kafka import Consumer

# Avro's single-object encoding: two marker bytes, the schema's 8-byte fingerprint, then the record.
# The fingerprint is not compared: a later release only adds fields at the end, which this schema leaves unread.
MARKER, HEADER_BYTES = b"\xc3\x01", 10


def act_on(alert: dict[str, Any]) -> None:
    place = alert["cell"] or ",".join(alert["cells"]) or "site"
    print(alert["id"], alert["type"], place, alert["kind"], alert["priority"], flush=True)


def read_settings(file: str) -> dict[str, str]:
    lines = map(str.strip, Path(file).read_text(encoding="utf-8-sig").splitlines())
    pairs = (line.partition("=") for line in lines if line and not line.startswith("#"))
    return {key.strip(): value.strip() for key, _, value in pairs}


def main(bootstrap: str, group: str, schema_file: str, settings_file: str | None = None) -> None:
    schema = json.loads(Path(schema_file).read_text(encoding="utf-8"))
    consumer = Consumer(
        (read_settings(settings_file) if settings_file else {})
        | {
            "bootstrap.servers": bootstrap,
            "group.id": group,
            "auto.offset.reset": "earliest",
            "enable.auto.commit": False,
        }
    )
    consumer.subscribe(["cellwatch.alerts"])
    seen: set[str] = set()  # delivery is at least once; a real subscriber keeps these ids in its database
    while True:
        message = consumer.poll(1)
        if message is None:
            continue
        if message.error():
            print(message.error(), file=sys.stderr)
            continue
        value = message.value() or b""
        try:
            if not value.startswith(MARKER):
                raise ValueError("it is not in Avro's single-object encoding")
            alert: Any = fastavro.schemaless_reader(io.BytesIO(value[HEADER_BYTES:]), schema, None)
        except Exception as error:  # one bad record must not stop those after it
            print(f"unreadable record at offset {message.offset()}: {error!r}", file=sys.stderr)
        else:
            if alert["id"] not in seen:
                act_on(alert)
                seen.add(alert["id"])
        consumer.commit(message=message, asynchronous=True)  # only after acting: a crash repeats, never loses


if __name__ == "__main__":
    if len(sys.argv) not in (4, 5):
        sys.exit(__doc__)
    main(*sys.argv[1:])
