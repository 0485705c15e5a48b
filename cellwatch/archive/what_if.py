"""Which life alarms a change would have added, removed or moved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from cellwatch.archive.container import Kept
from cellwatch.archive.rerun import rerun
from cellwatch.archive.setup import Change
from schemas.records import SECOND_US, Alarm, Alert, Counter, Record

_SLACK_US = 5 * SECOND_US


@dataclass
class Episode:
    id: str
    cell: str
    kind: str
    raised_us: int
    end_us: int

    def overlaps(self, other: "Episode") -> bool:
        near = self.raised_us <= other.end_us + _SLACK_US and other.raised_us <= self.end_us + _SLACK_US
        return near and self.kind == other.kind


@dataclass(frozen=True)
class Difference:
    effect: Literal["kept", "removed", "added", "unexplained"]
    """Unexplained: a run without the change differs from the past in the same way."""
    cell: str
    kind: str
    raised_us: int
    alarm: str | None = None
    outcome: str | None = None
    """What the check in person found."""
    later_s: float | None = None


def episodes(records: Iterable[Kept | Record]) -> list[Episode]:
    """Life alarms, each up to the last moment at which its condition held."""
    found: dict[str, Episode] = {}
    newest: dict[str, Episode] = {}
    for record in records:
        if isinstance(record, Alarm) and record.life and record.id not in found:
            own = Episode(record.id, record.cell, record.kind, record.raised_us, record.raised_us)
            found[record.id] = newest[record.kind] = own
        elif isinstance(record, Counter):
            for kind in newest.keys() & record.alarms:
                newest[kind].end_us = max(newest[kind].end_us, record.time_us)
    return list(found.values())


def what_if(
    records: Callable[[], Iterable[Kept]],
    change: Change,
    note: Callable[[str], None],
    outcomes: dict[str, str],
    recorded: bool = True,
    from_us: int = 0,
) -> list[Difference]:
    """For one cell, whose records before `from_us` are the run-up.

    A plain recording has no alarms `recorded`: those of an unchanged run stand in.
    """
    unchanged = episodes(rerun(records(), Change(), note))

    def noting_outcomes() -> Iterator[Kept]:
        for record in records():
            if isinstance(record, Alert) and record.outcome:
                outcomes.setdefault(record.alarm_id, record.outcome)
            yield record

    past = episodes(noting_outcomes()) if recorded else unchanged
    changed = episodes(rerun(records(), change, note))
    differences = _compare(past, unchanged, changed, outcomes)
    return sorted(
        (found for found in differences if found.raised_us >= from_us), key=lambda found: found.raised_us
    )


def _compare(
    past: Sequence[Episode],
    unchanged: Sequence[Episode],
    changed: Sequence[Episode],
    outcomes: dict[str, str],
) -> Iterator[Difference]:
    left = list(changed)
    for old in past:
        facts = (old.cell, old.kind, old.raised_us, old.id, outcomes.get(old.id))
        if same := next((new for new in changed if new.overlaps(old)), None):
            left = [new for new in left if new is not same]
            yield Difference("kept", *facts, round((same.raised_us - old.raised_us) / SECOND_US, 1))
        else:
            yield Difference("removed" if any(map(old.overlaps, unchanged)) else "unexplained", *facts)
    for new in left:
        anyway = any(map(new.overlaps, unchanged)) and not any(map(new.overlaps, past))
        yield Difference("unexplained" if anyway else "added", new.cell, new.kind, new.raised_us)
