"""One Apache Kafka node on loopback, kept running."""

import base64
import logging
import re
import time
import uuid
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from cellwatch.bus import broker_data
from cellwatch.bus.broker_access import Access, let_subscribers_read
from cellwatch.bus.cluster import Cluster
from cellwatch.runtime.files import write_whole
from cellwatch.runtime.processes import Process, free_port, spawn, stop

log = logging.getLogger(__name__)

_SETTLED_S = 60  # a broker that has lasted this long could read its data
_TRIES = 2  # before its data is suspected
_BETWEEN_LOSSES_S = 3600  # if new data fails as soon, the data is not the cause
_PAUSE_S = 2
_JVM = (
    "-Xmx768m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)
_OPEN = "listener.security.protocol.map=BROKER:PLAINTEXT,CONTROLLER:PLAINTEXT\n"
_PROPERTIES = """\
process.roles=broker,controller
node.id=1
listeners=BROKER://{bootstrap},CONTROLLER://{controller}
advertised.listeners=BROKER://{bootstrap}
inter.broker.listener.name=BROKER
controller.listener.names=CONTROLLER
controller.quorum.voters=1@{controller}
log.dirs={data}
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


class ApacheKafka:
    """It keeps its port from run to run, for the sake of subscribers."""

    description = "Apache Kafka"

    def __init__(self, folder: Path, java: list[str], with_login: bool) -> None:
        self._folder, self._java, self._with_login = folder.absolute(), java, with_login
        self._port = free_port(_last_port(folder))
        self._process: Process | None = None
        self._steps = self._keep()
        self.bootstrap, self.is_ready = f"127.0.0.1:{self._port}", False
        self.password: str | None = None

    def keep_running(self) -> None:
        next(self._steps)

    def close(self) -> None:
        self._steps.close()
        self._stop()

    def _stop(self) -> None:
        stop([self._process] if self._process else [], within_s=10)

    def _keep(self) -> Generator[None, None, None]:
        """Never ends. It yields wherever it would wait, so that the caller can tend its other children."""
        failures, lost_s = 0, -float(_BETWEEN_LOSSES_S)
        while True:
            try:
                started_s = time.monotonic()
                if failures >= _TRIES and started_s - lost_s > _BETWEEN_LOSSES_S:
                    failures = 0
                    if not (yield from self._start_without_data()):
                        continue
                    lost_s = time.monotonic()
                else:
                    yield from self._start()
                status = yield from self._wait()
                log.error("Kafka ended with status %d; starting it again. See %s", status, self._log_file)
                is_early = status > 0 and time.monotonic() - started_s < _SETTLED_S
                failures = failures + 1 if is_early and self._has_what_it_needs() else 0
            except OSError as error:
                log.error("Kafka cannot be started: %s", error)
                self._stop()
                resume_s = time.monotonic() + _PAUSE_S
                while time.monotonic() < resume_s:
                    yield

    def _start_without_data(self) -> Generator[None, None, bool]:
        """If Kafka starts without its data, the data was the cause. If not, it gets it back."""
        aside, started = broker_data.set_all_aside(self._folder), False
        try:
            started = yield from self._start()
        finally:
            if not started:
                self._stop()
                broker_data.put_back(self._folder, aside)
        if started:
            log.error("Kafka could not start from its data, and has started empty. The data is in %s", aside)
        return started

    def _start(self) -> Generator[None, None, bool]:
        """True once it answers, and False if it ends first."""
        self._configure()
        broker_data.repair(self._folder)
        if not broker_data.is_formatted(self._folder):
            cluster = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
            self._spawn("kafka.tools.StorageTool", "format", f"--cluster-id={cluster}", "--config")
            yield from self._wait()
        process = self._spawn("kafka.Kafka")
        log.info("started broker, process %d", process.pid)
        cluster_settings = Cluster(self.bootstrap, local_password=self.password).settings()
        admin = AdminClient(cluster_settings | {"reconnect.backoff.max.ms": 200})
        while process.poll() is None:
            with suppress(KafkaException):
                if admin.list_topics(timeout=0.5).brokers:
                    if self._with_login:
                        let_subscribers_read(admin)
                    with suppress(OSError):
                        broker_data.keep_identity(self._folder)
                    self.is_ready = True
                    return True
            yield
        return False

    def _wait(self) -> Generator[None, None, int]:
        assert self._process
        yield
        while (status := self._process.poll()) is None:
            yield
        self.is_ready = False
        return status

    def _configure(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        security = _OPEN
        if self._with_login:
            self._folder.chmod(0o700)
            access = Access.load(self._folder)
            access.save(self._folder, self.bootstrap)
            self.password, security = access.password, access.server_properties()
        properties = _PROPERTIES.format(
            bootstrap=self.bootstrap, controller=f"127.0.0.1:{free_port()}", data=broker_data.DATA
        )
        write_whole(self._folder / "port", str(self._port), 0o644)
        write_whole(self._folder / "server.properties", properties + security)

    def _has_what_it_needs(self) -> bool:
        return broker_data.has_room(self._folder) and free_port(self._port) == self._port

    @property
    def _log_file(self) -> Path:
        return self._folder / "kafka.log"

    def _spawn(self, *arguments: str) -> Process:
        with self._log_file.open("ab") as output:
            self._process = spawn([*self._java, *_JVM, *arguments, "server.properties"], output, self._folder)
        return self._process


def _last_port(folder: Path) -> int:
    """0 for any. Either file may be damaged."""
    for name, form in (
        ("port", rb"\A\s*(\d{1,5})\s*\Z"),
        ("server.properties", rb"advertised.*:(\d{1,5})\n"),
    ):
        with suppress(OSError):
            if (found := re.search(form, (folder / name).read_bytes())) and 0 < int(found[1]) < 2**16:
                return int(found[1])
    return 0
