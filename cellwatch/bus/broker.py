"""The broker that cellwatch runs itself when the site file names none."""

import fcntl
import logging
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Protocol

from confluent_kafka import Producer

from cellwatch.bus.admin import BusUnavailable
from cellwatch.bus.apache import ApacheKafka
from cellwatch.bus.cluster import ADDRESS_FILE, KAFKA_FOLDER, PASSWORD_FILE
from cellwatch.bus.jars import NoKafka, java_command
from cellwatch.bus.topics import topic_settings
from cellwatch.runtime.files import write_whole
from schemas.errors import InputError

log = logging.getLogger(__name__)

_START_S = 240


class _Node(Protocol):
    bootstrap: str
    description: str
    is_ready: bool
    password: str | None

    def keep_running(self) -> None: ...

    def close(self) -> None: ...


class MemoryOnly:
    """librdkafka's own cluster, which lives inside a client and so inside this process."""

    description = "a memory-only bus"
    is_ready = True
    password: str | None = None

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


class Broker:
    """The best broker that this machine can run. Once it answers, its address is where the site's commands look."""

    def __init__(self, data_dir: Path, with_login: bool) -> None:
        self._data_dir, self._node = data_dir, _choose(data_dir, with_login)
        self.bootstrap, self.description = self._node.bootstrap, self._node.description
        self.is_announced = False

    def keep_running(self) -> None:
        """Call every second or more often. It starts the broker, and restarts one that has died."""
        self._node.keep_running()
        if self._node.is_ready and not self.is_announced:
            with suppress(OSError):  # the next call tries again
                if self._node.password:
                    write_whole(self._data_dir / PASSWORD_FILE, self._node.password)
                write_whole(self._data_dir / ADDRESS_FILE, self.bootstrap, 0o644)
                log.info("%s is at %s", self.description, self.bootstrap)
                self.is_announced = True

    def close(self) -> None:
        _withdraw(self._data_dir)
        self._node.close()


@contextmanager
def sole_use(data_dir: Path) -> Iterator[None]:
    """Hold this for as long as a Broker runs."""
    data_dir.mkdir(parents=True, exist_ok=True)
    with (data_dir / "broker.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"another cellwatch is already running from {data_dir}") from None
        _withdraw(data_dir)
        yield


@contextmanager
def local_broker(data_dir: Path, with_login: bool = False) -> Iterator[Broker]:
    """A broker that answers. Raises BusUnavailable."""
    with sole_use(data_dir), closing(Broker(data_dir, with_login)) as broker:
        deadline_s = time.monotonic() + _START_S
        while not broker.is_announced:
            if time.monotonic() > deadline_s:
                raise BusUnavailable(f"Apache Kafka did not start; see {data_dir / KAFKA_FOLDER}/kafka.log")
            broker.keep_running()
            time.sleep(0.1)
        yield broker


def _withdraw(data_dir: Path) -> None:
    for name in (ADDRESS_FILE, PASSWORD_FILE):
        (data_dir / name).unlink(missing_ok=True)


def _choose(data_dir: Path, with_login: bool) -> _Node:
    try:
        return ApacheKafka(data_dir / KAFKA_FOLDER, java_command(), with_login)
    except NoKafka as cause:
        log.warning(
            "%s. The bus is memory-only: it has no login, and its records are lost when cellwatch stops. "
            "Not for real cells.",
            cause,
        )
        return MemoryOnly()
