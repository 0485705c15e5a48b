"""The broker that cellwatch runs itself when the site file names none."""

import base64
import fcntl
import logging
import subprocess
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

from confluent_kafka import KafkaException, Producer
from confluent_kafka.admin import AdminClient

from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.cluster import ADDRESS_FILE, Cluster
from cellwatch.bus.jars import NoKafka, java_command
from cellwatch.bus.topics import topic_settings
from cellwatch.runtime.processes import free_port, spawn, stop
from schemas.errors import InputError

log = logging.getLogger(__name__)

_START_S = 120
_JVM = (
    "-Xmx768m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)
_PROPERTIES = """\
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://{bootstrap},CONTROLLER://{controller}
advertised.listeners=PLAINTEXT://{bootstrap}
controller.listener.names=CONTROLLER
controller.quorum.voters=1@{controller}
log.dirs=data
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=16777216
# After a crash the broker cannot register again until its old session has run out.
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=4000
"""


class Broker(Protocol):
    bootstrap: str
    description: str

    def keep_running(self) -> None:
        """Call every second or so; restarts a broker that has died."""

    def close(self) -> None: ...


class ApacheKafka:
    """One KRaft node on loopback. It keeps its port from run to run, for the sake of subscribers."""

    description = "Apache Kafka"

    def __init__(self, folder: Path, java: list[str]) -> None:
        self._folder, self._java = folder.absolute(), java
        folder.mkdir(parents=True, exist_ok=True)
        remembered = folder / "port"
        port = free_port(int(remembered.read_text() or 0) if remembered.exists() else 0)
        remembered.write_text(str(port))
        self.bootstrap = f"127.0.0.1:{port}"
        properties = _PROPERTIES.format(bootstrap=self.bootstrap, controller=f"127.0.0.1:{free_port()}")
        (folder / "server.properties").write_text(properties)
        self._log = (folder / "kafka.log").open("ab")
        if not (folder / "data" / "meta.properties").exists():
            cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
            self._run("kafka.tools.StorageTool", "format", f"--cluster-id={cluster}", "--config").wait()
        self._start()
        try:
            self._wait_until_ready()
        except BaseException:
            self.close()
            raise

    def keep_running(self) -> None:
        if self.process.poll() is not None:
            log.error("Kafka ended with status %d; starting it again", self.process.returncode)
            self._start()

    def _start(self) -> None:
        self.process = self._run("kafka.Kafka")
        log.info("started broker, process %d", self.process.pid)

    def close(self) -> None:
        stop([self.process], within_s=10)
        self._log.close()

    def _run(self, *arguments: str) -> subprocess.Popen[bytes]:
        return spawn([*self._java, *_JVM, *arguments, "server.properties"], self._log, self._folder)

    def _wait_until_ready(self) -> None:
        admin = AdminClient(Cluster(self.bootstrap).settings() | {"reconnect.backoff.max.ms": 200})
        deadline_s = time.monotonic() + _START_S
        while self.process.poll() is None and time.monotonic() < deadline_s:
            try:
                if admin.list_topics(timeout=0.5).brokers:
                    return
            except KafkaException:
                continue
        raise BusUnavailable(f"Apache Kafka did not start; see {self._log.name}")


class MemoryOnly:
    """librdkafka's own cluster, which lives inside a client and so inside this process."""

    description = "a memory-only bus"

    def __init__(self) -> None:
        self._host = Producer({"test.mock.num.brokers": 1, "log_level": 2})
        # It cannot be told to create a topic, but makes any that it is asked about.
        for topic in topic_settings():
            self._host.list_topics(topic, timeout=10)
        (node,) = self._host.list_topics(timeout=10).brokers.values()
        self.bootstrap = f"{node.host}:{node.port}"

    def keep_running(self) -> None:
        self._host.poll(0)

    def close(self) -> None:
        del self._host


@contextmanager
def local_broker(data_dir: Path) -> Iterator[Broker]:
    """Run the best broker that this machine can, and leave its address where the site's other commands look."""
    data_dir.mkdir(parents=True, exist_ok=True)
    with (data_dir / "broker.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another cellwatch is already running from {data_dir}") from None
        address = data_dir / ADDRESS_FILE
        address.unlink(missing_ok=True)
        with closing(_start(data_dir)) as broker:
            written = address.with_suffix(".new")
            written.write_text(broker.bootstrap)
            written.replace(address)
            log.info("%s is at %s", broker.description, broker.bootstrap)
            try:
                yield broker
            finally:
                address.unlink(missing_ok=True)


def _start(data_dir: Path) -> Broker:
    try:
        return ApacheKafka(data_dir / "kafka", java_command())
    except NoKafka as cause:
        log.warning(
            "%s. The bus is memory-only: its records are lost when cellwatch stops. Not for real cells.",
            cause,
        )
        return MemoryOnly()
