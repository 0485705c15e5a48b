"""The two ends of the bus, as the packages see them. `cellwatch.bus` puts Kafka behind them."""

import math
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Protocol

from schemas.records import Record

Start = Literal["beginning", "end"]
KeyFilter = Callable[[bytes | None], bool]
SESSION_S = 6  # how long a group waits for a silent member: the least that Kafka allows


class Outbox(Protocol):
    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        """Queue a record, by default for its own topic and its cell's partition. Never blocks."""

    def flush(self, timeout_s: float) -> bool:
        """Block until the broker has all that was sent. False if anything is pending or was lost."""


class Inbox(Protocol):
    """Use it from one thread at a time. Unreadable records go to the dead letters, never to the caller."""

    def poll(self, timeout_s: float) -> list[Record]:
        """Blocks for at most `timeout_s`."""

    def commit(self) -> None:
        """Everything polled so far has been dealt with, and need not come again after a restart."""

    def close(self) -> None: ...


class Bus(Protocol):
    @property
    def outbox(self) -> Outbox: ...

    def inbox(
        self,
        topics: Sequence[str],
        group: str | None = None,
        start: Start = "end",
        keep: KeyFilter | None = None,
    ) -> Inbox:
        """Reads all partitions. With a `group` it goes on from that group's last commit, else from `start`.

        A record whose key `keep` refuses is skipped before it is decoded, which is most of its cost.
        """


class LogError(Exception):
    """A log or a group cannot be used as it was opened. Open it again."""


class LogIsShorter(LogError):
    """It ends before the place asked for: the brokers have lost records, or the whole topic."""


class Log(Protocol):
    """A topic of one partition that keeps everything, so that all its readers see one order. For one thread."""

    at_end: bool
    """Whether reading has reached the end since the log was opened."""

    def read(self, timeout_s: float) -> list[tuple[int, bytes]]:
        """The next records, each with its offset. Raises LogError."""

    def append(self, value: bytes) -> None:
        """Never blocks. The only proof that it worked is to read the record."""

    def close(self) -> None: ...


class Seat(NamedTuple):
    """What a group has told one of its members."""

    shares: frozenset[int] = frozenset()
    """The partitions that it was last given. They stay through an outage, until the group says otherwise."""
    confirmed_s: float = -math.inf
    """The latest `time.monotonic()` at which it is known to have been a member, with these shares."""


class Group(Protocol):
    """Membership of a consumer group, with no reading. One that is not polled for SESSION_S is put out."""

    def poll(self, timeout_s: float) -> Seat:
        """Raises LogError."""

    def close(self) -> None:
        """Leaves, so that the others need not wait for the session to end. May block."""


class Coordination(Protocol):
    """What hosts need of the bus to stand in for each other. Each call may block, and raises LogError."""

    def log(self, topic: str, offset: int) -> Log: ...

    def group(self, name: str, topic: str, shares: int, rank: str) -> Group:
        """The topic has `shares` partitions. They are dealt out in the order of the members' `rank`."""
