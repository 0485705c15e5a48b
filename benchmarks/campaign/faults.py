"""The faults. Each is a context manager: its cause holds inside it, and has ended when it is left."""

import random
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import partial

from benchmarks.campaign.cluster import Brokers
from benchmarks.campaign.hosts import Host, send
from benchmarks.campaign.ward import Pager
from schemas import topics


@dataclass(frozen=True)
class Target:
    brokers: Brokers
    acting: Host
    standby: Host
    pager: Pager
    chance: random.Random

    def any_host(self) -> Host:
        return self.chance.choice([self.acting, self.standby])


@dataclass(frozen=True)
class Fault:
    cause: Callable[[Target], AbstractContextManager[None]]
    lasts_s: tuple[float, float] = (0, 0)
    share: int = 2
    """How many of each round of faults are this one."""


@contextmanager
def _frozen(process_ids: list[int]) -> Iterator[None]:
    send(process_ids, signal.SIGSTOP)
    try:
        yield
    finally:
        send(process_ids, signal.SIGCONT)


def _role(role: str, target: Target) -> list[int]:
    return [(target.acting if role == "alerting" else target.any_host()).role(role)]


@contextmanager
def _kill_role(role: str, target: Target) -> Iterator[None]:
    send(_role(role, target), signal.SIGKILL)
    yield


def _freeze_role(role: str, target: Target) -> AbstractContextManager[None]:
    return _frozen(_role(role, target))


@contextmanager
def _lose_host(host: Host) -> Iterator[None]:
    send(host.process_ids(), signal.SIGKILL)
    assert host.process
    host.process.wait()
    yield
    host.start()


def _cut_off(host: Host) -> AbstractContextManager[None]:
    assert host.relay
    return _frozen([host.relay.pid])


@contextmanager
def _kill_brokers(count: int, target: Target) -> Iterator[None]:
    nodes = target.chance.sample(range(3), count)
    for node in nodes:
        target.brokers.processes[node].kill()
        target.brokers.processes[node].wait()
    yield
    for node in nodes:
        target.brokers.start(node)


@contextmanager
def _power_cut(target: Target) -> Iterator[None]:
    with _lose_host(target.acting), _lose_host(target.standby), _kill_brokers(3, target):
        yield


def _freeze_brokers(count: int, target: Target) -> AbstractContextManager[None]:
    return _frozen([target.brokers.processes[node].pid for node in target.chance.sample(range(3), count)])


@contextmanager
def _lose_topic(name: str, target: Target) -> Iterator[None]:
    target.brokers.delete(name)
    yield


@contextmanager
def _remove_journal(target: Target) -> Iterator[None]:
    for file in target.acting.journal.parent.glob("journal.sqlite*"):
        file.unlink()
    yield
    send(_role("alerting", target), signal.SIGTERM)


@contextmanager
def _route_down(target: Target) -> Iterator[None]:
    """The alert that was queued meanwhile must come from the successor."""
    target.pager.down = True
    yield
    send(_role("alerting", target), signal.SIGKILL)
    target.pager.down = False


@contextmanager
def _route_busy(target: Target) -> Iterator[None]:
    target.pager.busy = True
    yield
    target.pager.busy = False


@contextmanager
def _damage_journal(target: Target) -> Iterator[None]:
    """As a power cut might leave it."""
    send(_role("alerting", target), signal.SIGKILL)
    for file in target.acting.journal.parent.glob("journal.sqlite*"):
        file.write_bytes(bytes(4096))
    yield


@contextmanager
def _more_alert_partitions(target: Target) -> Iterator[None]:
    target.brokers.add_partition(topics.ALERTS.name)
    yield
    send(_role("alerting", target), signal.SIGKILL)


@contextmanager
def _replace_roles(target: Target) -> Iterator[None]:
    """The manual's upgrade of one host, without waiting for each role to be back."""
    host = target.any_host()
    for role in ("alerting", "worker", "backlog", "ingest"):
        send([host.role(role)], signal.SIGTERM)
        time.sleep(2)
    yield


_PAST_A_SESSION = (7, 14)
_TOPICS = (
    *(topic.name for topic in (topics.frames("doppler"), topics.STATES, topics.COUNTERS, topics.ALARMS)),
    *(topics.CELL_TABLE, topics.JOURNAL_LOG, topics.ACCOUNTS_LOG, topics.INGEST_SHARES),
)

FAULTS = {
    "kill-alerting": Fault(partial(_kill_role, "alerting")),
    "kill-ingest": Fault(partial(_kill_role, "ingest")),
    "kill-worker": Fault(partial(_kill_role, "worker")),
    "freeze-alerting": Fault(partial(_freeze_role, "alerting"), (7, 9.5)),  # at 10 s its supervisor kills it
    "freeze-ingest": Fault(partial(_freeze_role, "ingest"), (7, 9.5), 1),
    "freeze-worker": Fault(partial(_freeze_role, "worker"), (7, 9.5), 1),
    "kill-host": Fault(lambda target: _lose_host(target.acting), _PAST_A_SESSION, 1),
    "freeze-host": Fault(lambda target: _frozen(target.acting.process_ids()), _PAST_A_SESSION),
    "cut-off-acting-host": Fault(lambda target: _cut_off(target.acting), _PAST_A_SESSION),
    "cut-off-standby-host": Fault(lambda target: _cut_off(target.standby), _PAST_A_SESSION, 1),
    "kill-broker": Fault(partial(_kill_brokers, 1), (0, 5), 1),
    "freeze-broker": Fault(partial(_freeze_brokers, 1), _PAST_A_SESSION),
    "kill-all-brokers": Fault(partial(_kill_brokers, 3), (0, 2), 1),
    "freeze-all-brokers": Fault(partial(_freeze_brokers, 3), _PAST_A_SESSION, 1),
    "power-cut": Fault(_power_cut, (0, 2), 1),
    **{
        f"lose-topic-{name.rpartition('.')[2]}": Fault(partial(_lose_topic, name), share=1)
        for name in _TOPICS
    },
    "remove-journal": Fault(_remove_journal, (1, 2), 1),
    "damage-journal": Fault(_damage_journal, share=1),
    "more-alert-partitions": Fault(_more_alert_partitions, (1, 2), 1),
    "replace-roles": Fault(_replace_roles, share=1),
    "route-asks-to-wait": Fault(_route_busy, (5, 10), 1),
    "route-down-then-kill-alerting": Fault(_route_down, (10, 14), 1),
}


def draw(chance: random.Random, count: int, names: list[str] | None = None) -> list[str]:
    """Shuffled rounds, so that a short campaign does not miss a fault by luck. Named ones come once a round."""
    one_round = names or [name for name, fault in FAULTS.items() for _ in range(fault.share)]
    drawn: list[str] = []
    while len(drawn) < count:
        drawn += chance.sample(one_round, len(one_round))
    return drawn[:count]
