"""Three Apache Kafka nodes on loopback, with a listener for each host so that a host can be cut off."""

import base64
import time
import uuid
from collections.abc import Sequence
from pathlib import Path

from confluent_kafka import ConsumerGroupState, KafkaException
from confluent_kafka.admin import AdminClient, NewPartitions

from cellwatch.bus.cluster import Cluster
from cellwatch.bus.jars import java_command
from cellwatch.runtime import processes

_JVM = (
    "-Xmx256m",
    "-XX:+UseSerialGC",
    "-XX:TieredStopAtLevel=1",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
)
_PROPERTIES = """\
process.roles=broker,controller
node.id={node}
listeners={listeners}
advertised.listeners={advertised}
listener.security.protocol.map={protocols}
inter.broker.listener.name=DIRECT
controller.listener.names=CONTROLLER
controller.quorum.voters={voters}
log.dirs=data
auto.create.topics.enable=false
offsets.topic.num.partitions=3
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=16777216
num.network.threads=1
num.io.threads=2
broker.heartbeat.interval.ms=500
broker.session.timeout.ms=4000
"""


class Brokers:
    def __init__(self, folder: Path, hosts: Sequence[str], ports: "Ports") -> None:
        self._folders, self._java = [folder / f"kafka-{node}" for node in range(3)], java_command()
        names = ["DIRECT", "CONTROLLER", *(host.upper() for host in hosts)]
        own = [{name: f"127.0.0.1:{ports.take()}" for name in names} for _ in self._folders]
        self.relays = {
            host: {f"127.0.0.1:{ports.take()}": listeners[host.upper()] for listeners in own}
            for host in hosts
        }
        """For each host: the address at which it finds each broker, and where that must lead."""
        self.bootstrap = ",".join(listeners["DIRECT"] for listeners in own)
        for node, listeners in enumerate(own):
            advertised = listeners | {host.upper(): list(self.relays[host])[node] for host in hosts}
            self._folders[node].mkdir()
            (self._folders[node] / "server.properties").write_text(
                _PROPERTIES.format(
                    node=node,
                    listeners=",".join(f"{name}://{address}" for name, address in listeners.items()),
                    advertised=",".join(f"{name}://{address}" for name, address in advertised.items()),
                    protocols=",".join(f"{name}:PLAINTEXT" for name in names),
                    voters=",".join(f"{voter}@{each['CONTROLLER']}" for voter, each in enumerate(own)),
                )
            )
        self.processes: dict[int, processes.Process] = {}

    def admin(self) -> AdminClient:
        """A new one each time: an old one goes on asking a broker that no longer coordinates the group."""
        return AdminClient(Cluster(self.bootstrap).settings() | {"log_level": 0})

    def format(self) -> None:
        cluster = "--cluster-id=" + base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        for tool in [
            self._run(n, "kafka.tools.StorageTool", "format", cluster, "--config") for n in range(3)
        ]:
            tool.wait()

    def start(self, node: int) -> None:
        self.processes[node] = self._run(node, "kafka.Kafka")

    def revive(self) -> None:
        """As a service manager would: a broker that is short of CPU gives up its own start."""
        for node, process in list(self.processes.items()):
            if process.poll() is not None:
                print(f"broker {node} ended by itself; starting it again", flush=True)
                self.start(node)

    def delete(self, topic: str) -> None:
        """A busy cluster may take more than one try."""
        for tries_left in reversed(range(5)):
            admin = AdminClient({"bootstrap.servers": self.bootstrap, "log_level": 0})
            try:
                admin.delete_topics([topic], request_timeout=15)[topic].result()
                return
            except KafkaException:
                if not tries_left:
                    raise
                time.sleep(2)

    def add_partition(self, topic: str) -> None:
        admin = self.admin()
        count = len(admin.list_topics(topic, timeout=10).topics[topic].partitions)
        admin.create_partitions([NewPartitions(topic, count + 1)], request_timeout=15)[topic].result()

    def are_whole(self) -> bool:
        """All are up, and every partition has all its replicas in step."""
        try:
            found = self.admin().list_topics(timeout=3)
        except KafkaException:
            return False
        partitions = [partition for topic in found.topics.values() for partition in topic.partitions.values()]
        return len(found.brokers) == 3 and all(len(partition.isrs) == 3 for partition in partitions)

    def members(self, group: str) -> int:
        """0 while it is rebalancing."""
        admin = self.admin()
        try:
            found = admin.describe_consumer_groups([group], request_timeout=3)[group].result()
        except KafkaException:
            return 0
        return len(found.members) if found.state == ConsumerGroupState.STABLE else 0

    def _run(self, node: int, *arguments: str) -> processes.Process:
        with (self._folders[node] / "kafka.log").open("ab") as log:
            return processes.spawn(
                [*self._java, *_JVM, *arguments, "server.properties"], log, self._folders[node]
            )


class Ports:
    """Below the range from which the system picks, so that none is taken while its server is down."""

    def __init__(self) -> None:
        self._next = 10_000 + uuid.uuid4().int % 20_000

    def take(self) -> int:
        while True:
            self._next += 1
            if processes.free_port(self._next) == self._next:
                return self._next
