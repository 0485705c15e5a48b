"""Topics that are not as cellwatch would make them, and readers that lose their place, on Apache Kafka."""

from contextlib import closing, suppress
from dataclasses import replace

import pytest
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions

from cellwatch.bus.admin import BusUnavailable, TooFewBrokers, ensure_topics
from cellwatch.bus.broker import local_broker
from cellwatch.bus.cluster import Cluster, Kafka
from cellwatch.checks.broker import check_broker, check_replicas
from cellwatch.site.connection import connect
from cellwatch.site.model import Site
from schemas import topics
from schemas.codec import Codec
from schemas.records import Command, now_us
from tests import needs
from tests.live import wait_until

pytestmark = pytest.mark.live

COMMAND = Command(cell="A-1", action="set_occupied", time_us=1)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    needs.apache_kafka()
    cell = {"id": "A-1", "sensors": [{"id": "s", "kind": "external", "sensor": "doppler"}]}
    folder = tmp_path_factory.mktemp("var")
    with local_broker(folder):
        site = Site(site={"name": "Test", "data_dir": folder}, kafka={"partitions": 1}, cells=[cell])
        wait_until(lambda: not connect(site).topics.ensure(), "the topics")
        yield site


def add_partition(bus, topic):
    admin = AdminClient(bus.cluster.settings())
    admin.create_partitions([NewPartitions(topic, 2)])[topic].result()
    wait_until(lambda: bus.topics.ensure() or bus.topics.partitions[topic] == 2, "the partition")


def test_added_partitions_are_read_and_stop_only_workers_that_need_them_equal(site):
    bus = connect(site)
    with closing(bus.inbox([topics.ALERTS.name], start="beginning")) as inbox:
        add_partition(bus, topics.ALERTS.name)
        producer = Producer(bus.cluster.settings())
        producer.produce(topics.ALERTS.name, Codec().encode(COMMAND), partition=1)
        assert not producer.flush(60)
        assert wait_until(lambda: inbox.poll(0.2), "the record") == [COMMAND]
    assert check_broker(site, True)[0].outcome == "ok"

    add_partition(bus, topics.STATES.name)
    assert "cellwatch.states has 2" in connect(site).unfit_for_workers()
    assert check_broker(site, True)[0].outcome == "FAILED"


def test_a_committed_offset_beyond_the_end_reads_neither_all_nor_nothing(site):
    bus, name = connect(site), topics.COMMANDS.name
    producer = Producer(bus.cluster.settings())
    for age_s in [86400] * 500 + [3600] * 999 + [10]:
        value = Codec().encode(replace(COMMAND, time_us=age_s))
        producer.produce(name, value, timestamp=now_us() // 1000 - age_s * 1000)
    assert not producer.flush(60)
    with closing(Consumer(bus.cluster.settings() | {"group.id": "ahead"})) as consumer:
        wait_until(lambda: consumer.committed([TopicPartition(name, 0)], 60), "the group's coordinator")
        consumer.commit(offsets=[TopicPartition(name, 0, 1600)], asynchronous=False)

    for start, first_age_s in (("beginning", 3600), ("end", 10)):
        with closing(bus.inbox([name], "ahead", start)) as inbox:
            assert wait_until(lambda: inbox.poll(0.2), "a record")[0].time_us == first_age_s


def test_replicas_that_are_asked_for_are_never_made_fewer_and_check_names_a_lack(site):
    bus = connect(site)
    three = Cluster(bus.cluster.bootstrap, Kafka(bootstrap=bus.cluster.bootstrap, replicas=3))
    with pytest.raises(TooFewBrokers, match="3 replicas"):
        ensure_topics(three, {"cellwatch.other": {}}, 1)

    assert check_replicas(bus.topics, None).outcome == "ok"
    assert "fewer than 3 replicas" in check_replicas(bus.topics, 3).text


def test_a_topic_that_is_made_again_is_read_from_its_beginning_by_new_clients(site):
    bus, name = connect(site), topics.RATES.name
    bus.topics.identify()

    def pass_on(inbox, time_us):
        bus.outbox.send(replace(COMMAND, time_us=time_us), topic=name)
        assert bus.outbox.flush(60)
        return [record.time_us for record in wait_until(lambda: inbox.poll(0.2), "the record")]

    def is_remade():
        with suppress(BusUnavailable):
            bus.topics.ensure()
            bus.topics.identify()
        return bus.topics.remade

    with closing(bus.inbox([name], start="beginning")) as inbox:
        assert pass_on(inbox, 1) == [1]
        admin, producer = AdminClient(bus.cluster.settings()), bus.outbox._producer
        admin.delete_topics([name])[name].result()
        wait_until(is_remade, "the new topic")

        assert pass_on(inbox, 2) == [2]
        assert bus.outbox._producer is not producer
    assert bus.topics.remade == [name]
