"""The archive as the API sees it. `cellwatch.archive` puts the files behind it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from schemas.records import SECOND_US

SILENT_US = 60 * SECOND_US  # the role writes every 2 s; a restart takes less than this

RecordType = Literal["counter", "state", "rates", "features", "frame", "alarm", "alert", "command"]
Shape = Literal["seconds", "samples", "redcap"]


@dataclass(frozen=True)
class Pin:
    """The stretch of a cell's records that one life alarm keeps."""

    alarm: str
    cell: str
    kind: str
    raised_us: int
    from_us: int
    to_us: int
    run_up_us: int
    """Records are kept from this earlier time, so that a later run has warmed up by `from_us`."""


@dataclass(frozen=True)
class ArchiveStatus:
    encrypted: bool
    keep_days: float
    oldest_us: int | None
    written_us: int | None


@dataclass(frozen=True)
class RecordPage:
    records: list[dict[str, Any]]
    next_start: str | None
    problems: list[str]


@dataclass(frozen=True)
class Export:
    name: str
    body: bytes
    cell: str
    problems: list[str]


class Archive(Protocol):
    """Every call blocks. They raise Missing or Refused, and InputError for a key or file that cannot be used."""

    def written_us(self) -> int | None:
        """When the archive role last had all that it had read on the disk. Never raises."""

    def status(self) -> ArchiveStatus: ...

    def pins(self, damaged: Callable[[str], None]) -> list[Pin]: ...

    def records(self, cell: str, from_us: int, to_us: int, type: RecordType, limit: int) -> RecordPage: ...

    def table(self, cell: str, from_us: int, to_us: int, shape: Shape, sensor: str | None) -> Export: ...

    def redcap_dictionary(self) -> bytes: ...

    def black_box(self, alarm: str, now_us: int) -> Export: ...
