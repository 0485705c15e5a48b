"""Both example subscribers, against Apache Kafka with its login on, and what that login allows."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from confluent_kafka import Consumer, KafkaError, Producer

from cellwatch.bus.admin import BusUnavailable, ensure_topics
from cellwatch.bus.broker import local_broker
from cellwatch.bus.clients import KafkaOutbox
from cellwatch.bus.cluster import Cluster
from cellwatch.runtime import processes
from schemas.codec import Codec
from schemas.records import Alert, now_us
from schemas.topics import ALERTS, COMMANDS
from tests import needs
from tests.live import wait_until

pytestmark = [pytest.mark.live, pytest.mark.timeout(600)]

EXAMPLES = needs.REPOSITORY / "examples"
_QUICK_JVM = "-XX:TieredStopAtLevel=1"


def from_a_later_release(alert):
    """Under another fingerprint, with one more field at its end: the text "new"."""
    value = Codec().encode(alert)
    return value[:2] + bytes(8) + value[10:] + b"\x06new"


@pytest.fixture(scope="module")
def kafka(tmp_path_factory):
    """A topic that holds an alert, its repeat, two unreadable records, a later release's and a grouped one."""
    needs.apache_kafka()
    arrest = Alert(
        id="a1-raised", type="alarm.raised", time_us=now_us(), alarm_id="a1", site="North wing", unit=None,
        cell="A-101", sensor=None, kind="no_breathing", life=True, priority="high", raised_us=now_us(), detail="",
    )  # fmt: skip
    outage = replace(
        arrest, id="g1-raised", cell="", cells=["A-1", "A-2"], kind="not_monitored", priority="medium"
    )
    data_dir = tmp_path_factory.mktemp("var")
    with local_broker(data_dir, with_login=True) as broker:
        cluster = Cluster(broker.bootstrap, local_password=(data_dir / "broker.password").read_text())
        ensure_topics(cluster, {ALERTS.name: {}, COMMANDS.name: {}}, 1)
        outbox, vandal = KafkaOutbox(cluster, Codec()), Producer(cluster.settings())
        outbox.send(arrest)
        outbox.send(arrest)
        assert outbox.flush(60)
        vandal.produce(ALERTS.name, b"not Avro")
        vandal.produce(ALERTS.name, Codec().encode(arrest)[:20])
        vandal.produce(ALERTS.name, from_a_later_release(replace(arrest, id="a2-raised")))
        assert vandal.flush(60) == 0
        outbox.send(outage)
        assert outbox.flush(60)
        yield broker.bootstrap, data_dir / "kafka"


def python(_):
    return [sys.executable, "-I", str(EXAMPLES / "python" / "subscribe.py")]


def java(folder):
    needs.tool("javac")
    project = shutil.copytree(EXAMPLES / "java", folder / "java")
    options = os.environ | {"MAVEN_OPTS": f"{os.environ.get('MAVEN_OPTS', '')} {_QUICK_JVM}"}
    subprocess.run(
        [needs.tool("mvn"), "--batch-mode", "--quiet", "compile"], cwd=project, env=options, check=True
    )
    return [
        needs.tool("java"),
        _QUICK_JVM,
        "-cp",
        f"{project}/target/classes:{project}/target/lib/*",
        "Subscribe",
    ]


@pytest.mark.parametrize(
    ("build", "login"), [(python, "subscriber.properties"), (java, "subscriber-java.properties")]
)
def test_it_prints_each_alert_once_and_reads_past_bad_records(build, login, kafka, tmp_path):
    bootstrap, folder = kafka
    schema, output = needs.REPOSITORY / "schemas" / "v1" / "alert.avsc", tmp_path / "output"
    with output.open("wb") as file:
        process = processes.spawn(
            [*build(tmp_path), bootstrap, build.__name__, str(schema), str(folder / login)], file
        )
    try:
        wait_until(lambda: "g1-raised" in output.read_text() or process.poll() is not None, "the last alert")
    finally:
        processes.stop([process], 5)
    lines = output.read_text().splitlines()
    assert [line for line in lines if "alarm.raised" in line] == [
        "a1-raised alarm.raised A-101 no_breathing high",
        "a2-raised alarm.raised A-101 no_breathing high",
        "g1-raised alarm.raised A-1,A-2 not_monitored medium",
    ], lines
    assert sum(line.startswith("unreadable record") for line in lines) == 2


def test_without_the_login_there_is_no_way_in_and_its_files_are_private(kafka):
    bootstrap, folder = kafka
    with pytest.raises(BusUnavailable):
        ensure_topics(Cluster(bootstrap), {ALERTS.name: {}}, 1)
    secrets = [folder, folder.parent / "broker.password", *folder.glob("*.properties")]
    assert {path.stat().st_mode & 0o077 for path in secrets} == {0}


def test_a_subscriber_can_neither_give_a_command_nor_join_the_workers(kafka):
    settings = dict(line.split("=") for line in (kafka[1] / "subscriber.properties").read_text().split())
    producer, refusals = Producer(settings), []
    producer.produce(COMMANDS.name, b"vacant", on_delivery=lambda error, _: refusals.append(error))
    producer.flush(60)
    consumer = Consumer(settings | {"group.id": "cellwatch-worker"})
    consumer.subscribe([COMMANDS.name])
    refusals.append(consumer.poll(60).error())
    consumer.close()

    assert [error.code() for error in refusals] == [
        KafkaError.TOPIC_AUTHORIZATION_FAILED,
        KafkaError.GROUP_AUTHORIZATION_FAILED,
    ]
