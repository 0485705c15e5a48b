"""What a power cut does to the local broker, on real Apache Kafka with its login on, during an arrest."""

import os
import signal
import time
from contextlib import contextmanager

import pytest
from confluent_kafka import Producer
from confluent_kafka.admin import AdminClient

from cellwatch.bus.admin import ensure_topics
from cellwatch.bus.broker import local_broker
from cellwatch.bus.broker_data import set_aside_folders
from cellwatch.bus.cluster import Cluster
from cellwatch.bus.topics import topic_settings
from schemas import topics
from tests import needs
from tests.arrests import assert_one_alarm_in_time, begin_arrest, cells_of_sleepers
from tests.live import LiveSite, wait_until

pytestmark = [pytest.mark.live, pytest.mark.paced, pytest.mark.timeout(400)]

STALE = b"from an hour ago"
FRAMES = topics.frames("doppler").name


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Its log of frames begins with old records, which become dead letters if a worker goes back to them."""
    needs.apache_kafka()
    site = LiveSite(tmp_path_factory.mktemp("site"))
    site.kafka = site.file.parent / "var" / "kafka"
    with local_broker(site.kafka.parent) as broker:
        ensure_topics(Cluster(broker.bootstrap), topic_settings(), 2)
        producer = Producer(Cluster(broker.bootstrap).settings())
        for partition in (0, 1):
            producer.produce(FRAMES, STALE, partition=partition, timestamp=int(time.time() - 3600) * 1000)
        assert not producer.flush(30)
    try:
        cells = [cell | {"profile": "high"} for cell in cells_of_sleepers(site, 4)]
        site.start(cells, kafka={"partitions": 2, "local_auth": True})
        yield site
    finally:
        site.close()


@contextmanager
def power_cut(site):
    """Damage the broker's files inside it."""
    broker = site.role_process_id("broker")
    os.kill(broker, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(broker, signal.SIGKILL)


def zero(path):
    path.write_bytes(bytes(path.stat().st_size))


def assert_one_alarm_on_route_and_topic(site, arrest):
    assert_one_alarm_in_time(site, arrest, bus_back_s=time.monotonic() + 10)  # so, within 30 s
    (alarm, *_) = site.raised(arrest.cell, "no_breathing")
    wait_until(
        lambda: alarm["id"] in {alert.alarm_id for alert in site.records(topics.ALERTS)}, "the topic", 30
    )
    assert "Traceback" not in site.log.read_text()


def test_the_last_seconds_are_lost_and_a_checkpoint_is_zeroed(site):
    site.records(topics.ALERTS)
    sizes = {log: log.stat().st_size for log in site.kafka.glob("data/cellwatch.*/*.log")}
    arrest = begin_arrest(site)
    with power_cut(site):
        for log, size in sizes.items():
            os.truncate(log, size)
        zero(site.kafka / "data" / f"{topics.COUNTERS.name}-0" / "leader-epoch-checkpoint")

    assert_one_alarm_on_route_and_topic(site, arrest)
    assert list(site.kafka.glob("damaged-*/data/cellwatch.counters-0/leader-epoch-checkpoint"))
    site.records(topics.DEAD_LETTERS)
    time.sleep(2)
    assert STALE not in [letter.value for letter in site.records(topics.DEAD_LETTERS)]


def test_lost_topics_are_made_again(site):
    site.records(topics.ALERTS)
    arrest, admin = begin_arrest(site), AdminClient(site.bus().cluster.settings())
    for deleted in admin.delete_topics(list(topic_settings())).values():
        deleted.result()

    assert_one_alarm_on_route_and_topic(site, arrest)


def test_data_that_kafka_cannot_start_from_is_set_aside_whole(site):
    site.records(topics.ALERTS)
    arrest, before = begin_arrest(site), set_aside_folders(site.kafka)
    with power_cut(site):
        identity = site.kafka / "data" / "meta.properties"
        identity.write_text(identity.read_text().replace("node.id=1", "node.id=7"))

    assert_one_alarm_on_route_and_topic(site, arrest)
    (aside,) = set(set_aside_folders(site.kafka)) - set(before)
    assert any(log.stat().st_size for log in aside.glob(f"data/{FRAMES}-*/*.log"))
