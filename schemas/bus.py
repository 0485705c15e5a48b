"""The two ends of the bus, as the packages see them. `cellwatch.bus` puts Kafka behind them."""

from collections.abc import Callable, Sequence
from typing import Literal, Protocol

from schemas.records import Record

Start = Literal["beginning", "end"]
KeyFilter = Callable[[bytes | None], bool]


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
