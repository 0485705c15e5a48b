"""Loops that decode and encode a worker's records with fastavro, and compute nothing. agents.py runs them.

Quix Streams pins an older confluent-kafka than cellwatch needs, so this imports no more than `schemas`.
"""

import io
import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import fastavro
from confluent_kafka import Consumer, Producer

from schemas import topics
from schemas.codec import all_schemas, as_datum, from_datum
from schemas.records import Counter, Record

INPUTS = [topics.frames("doppler").name, topics.STATES.name]
PRODUCER = {"partitioner": "murmur2_random", "linger.ms": 120, "acks": "all"}
SCHEMAS = {schema.record_class: schema for schema in all_schemas()}
BY_HEADER = {schema.header: schema for schema in SCHEMAS.values()}


def decode(value: bytes) -> Record:
    body = io.BytesIO(value)
    schema = BY_HEADER[body.read(10)]
    datum: Any = fastavro.schemaless_reader(body, schema.parsed, None)
    return from_datum(schema.record_class, datum)


def encode(record: Record) -> bytes:
    out, schema = io.BytesIO(), SCHEMAS[type(record)]
    out.write(schema.header)
    fastavro.schemaless_writer(out, schema.parsed, as_datum(record))
    return out.getvalue()


class Answers:
    def __init__(self, path: Path) -> None:
        self.counters, self.first_s = 0, 0.0
        stored = json.loads(path.read_text())
        self._usual = {key: [decode(bytes.fromhex(r)) for r in records] for key, records in stored.items()}

    def to(self, value: bytes) -> Iterator[Record]:
        self.first_s = self.first_s or time.monotonic()
        given = decode(value)
        for record in self._usual[f"{type(given).__name__}/{getattr(given, 'cell', '')}"]:
            self.counters += isinstance(record, Counter)
            yield record


def bare(bootstrap: str, answers: Answers, counters: int) -> float:
    consumer = Consumer({"bootstrap.servers": bootstrap, "group.id": "bare", "auto.offset.reset": "earliest"})
    producer = Producer({"bootstrap.servers": bootstrap} | PRODUCER)
    consumer.subscribe(INPUTS)
    while answers.counters < counters:
        for message in consumer.consume(1000, 0.03):
            for record in answers.to(message.value() or b""):
                producer.produce(topics.topic_of(record), encode(record), message.key())
        producer.poll(0)
    return time.monotonic()


def quix(bootstrap: str, answers: Answers, counters: int) -> float:
    from quixstreams import Application

    app = Application(
        bootstrap,
        consumer_group="quix",
        auto_offset_reset="earliest",
        producer_extra_config=PRODUCER,
        loglevel="WARNING",
    )
    raw = {"value_deserializer": "bytes", "value_serializer": "bytes"}
    names = [*INPUTS, topics.FEATURES.name, topics.RATES.name, topics.COUNTERS.name]
    streams, ends_s = {name: app.topic(name, **raw) for name in names}, []

    def answer(value: bytes) -> list[Record]:
        if answers.counters >= counters:
            ends_s.append(time.monotonic())
            app.stop()
        return list(answers.to(value))

    for name, outputs in zip(INPUTS, (names[1:4], names[4:]), strict=True):
        records = app.dataframe(streams[name]).apply(answer, expand=True)
        for output in outputs:
            own = records.filter(lambda record, output=output: topics.topic_of(record) == output)
            own.apply(encode).to_topic(streams[output])
    app.run()
    return ends_s[0]


if __name__ == "__main__":
    loop, bootstrap, path, counters = sys.argv[1:]
    answers = Answers(Path(path))
    end_s = {"bare": bare, "quix": quix}[loop](bootstrap, answers, int(counters))
    print(int(counters) / (end_s - answers.first_s))
