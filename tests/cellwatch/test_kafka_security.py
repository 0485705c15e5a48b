"""TLS and SASL on real Apache Kafka, through both clients: confluent-kafka for ingest, aiokafka under Faust."""

import base64
import json
import uuid

import pytest
import trustme
from cryptography.hazmat.primitives import serialization as keys

from cellwatch.bus.admin import BusUnavailable
from cellwatch.runtime import processes
from cellwatch.simulator.doppler.unit import DopplerSimulator
from schemas import topics
from tests import needs
from tests.live import wait_until

PROPERTIES = """
process.roles=broker,controller
node.id=1
listeners=SASL_SSL://127.0.0.1:{port},INNER://127.0.0.1:{inner},CONTROLLER://127.0.0.1:{controller}
listener.security.protocol.map=SASL_SSL:SASL_SSL,INNER:PLAINTEXT,CONTROLLER:PLAINTEXT
inter.broker.listener.name=INNER
controller.listener.names=CONTROLLER
controller.quorum.voters=1@127.0.0.1:{controller}
log.dirs=data
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
group.initial.rebalance.delay.ms=0
ssl.keystore.type=PEM
ssl.keystore.location=server.pem
sasl.enabled.mechanisms=SCRAM-SHA-512
listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config=org.apache.kafka.common.security.scram.ScramLoginModule required;
"""


@pytest.fixture
def secure_kafka(tmp_path):
    java, authority = (
        [*needs.apache_kafka(), "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"],
        trustme.CA(),
    )
    server = authority.issue_cert("127.0.0.1")
    key = keys.load_pem_private_key(server.private_key_pem.bytes(), None)
    pkcs8 = key.private_bytes(keys.Encoding.PEM, keys.PrivateFormat.PKCS8, keys.NoEncryption())
    (tmp_path / "server.pem").write_bytes(pkcs8 + server.cert_chain_pems[0].bytes())
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    ports = {name: processes.free_port() for name in ("port", "inner", "controller")}
    (tmp_path / "server.properties").write_text(PROPERTIES.format(**ports))
    cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
    user = "--add-scram=SCRAM-SHA-512=[name=wing,password=open-sesame]"
    with (tmp_path / "kafka.log").open("wb") as log:
        formatting = [
            *java,
            "kafka.tools.StorageTool",
            "format",
            f"--cluster-id={cluster}",
            user,
            "--config",
            "server.properties",
        ]
        assert processes.spawn(formatting, log, tmp_path).wait() == 0
        broker = processes.spawn([*java, "kafka.Kafka", "server.properties"], log, tmp_path)
    yield f"127.0.0.1:{ports['port']}"
    processes.stop([broker], 0)


@pytest.mark.live
def test_frames_become_counters_over_tls_and_sasl(secure_kafka, live_site, monkeypatch):
    monkeypatch.setenv("KAFKA_PASSWORD", "open-sesame")
    unit = live_site.background.enter(DopplerSimulator().serve("sleeper", 1, "rcr-http", 0))
    login = {"sasl_mechanism": "SCRAM-SHA-512", "username": "wing", "password_env": "KAFKA_PASSWORD"}
    live_site.start(
        [{"id": "A-1", "sensors": [{"id": "wall"} | unit]}],
        site={"name": "Test wing", "log_format": "json"},
        kafka={"bootstrap": secure_kafka, "partitions": 1, "tls": True, "ca_file": "ca.pem"} | login,
    )

    wait_until(
        lambda: any(counter.level == "well" for counter in live_site.records(topics.COUNTERS)), "a counter"
    )
    log = live_site.log.read_text()
    assert "open-sesame" not in log
    assert {"supervisor", "ingest"} <= {json.loads(line)["role"] for line in log.splitlines()}
    monkeypatch.setenv("KAFKA_PASSWORD", "wrong")
    with pytest.raises(BusUnavailable, match=r"(?i)authentication"):
        live_site.bus()
