"""Answers questions about the archive, for the API and the command line."""

import base64
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from alerting.errors import Missing, Unavailable
from alerting.journal.reader import CELL_HISTORY, entries
from alerting.night.minute import MINUTE_US
from alerting.reports.archive import ArchiveStatus, Export, Pin, RecordPage, RecordType, Shape
from cellwatch.archive import box_report, tables
from cellwatch.archive.box import BlackBox, pack
from cellwatch.archive.container import KINDS, Damaged
from cellwatch.archive.section import ArchiveSection
from cellwatch.archive.store import HOUR_US, Store
from schemas.records import Counter, Frame, iso_time

_LARGEST_PAGE = 20_000_000  # bytes of samples


@dataclass(frozen=True)
class ArchiveReader:
    """The key is read for each question, so that a missing one never keeps the alerting role from starting."""

    section: ArchiveSection
    folder: Path
    journal_file: Path

    def store(self) -> Store:
        return Store(self.folder, self.section.keys())

    def written_us(self) -> int | None:
        with suppress(OSError):
            return (self.folder / Store.WRITTEN).stat().st_mtime_ns // 1000
        return None

    def status(self) -> ArchiveStatus:
        store = self.store()
        oldest_us = next((hour * HOUR_US for hour in store.hours()), None)
        return ArchiveStatus(bool(store.keys.keys), self.section.keep_days, oldest_us, self.written_us())

    def pins(self, damaged: Damaged) -> list[Pin]:
        return self.store().pins(damaged)

    def records(self, cell: str, from_us: int, to_us: int, type: RecordType, limit: int) -> RecordPage:
        kind, size = next(kind for kind in KINDS if kind.__name__.lower() == type), 0
        found: list[dict[str, Any]] = []
        problems: list[str] = []
        for record in self.store().read(cell, from_us, to_us, problems.append, [kind]):
            # A page ends between two moments, so that the next one can start at a time.
            if (len(found) >= limit or size > _LARGEST_PAGE) and record.time_us > found[-1]["time_us"]:
                return RecordPage(
                    found, iso_time(record.time_us)[:-1] + f"{record.time_us % 1000:03}Z", problems
                )
            size += len(record.samples) if isinstance(record, Frame) else 0
            found.append(
                {
                    k: base64.b64encode(v).decode() if isinstance(v, bytes) else v
                    for k, v in asdict(record).items()
                }
            )
        return RecordPage(found, None, problems)

    def table(self, cell: str, from_us: int, to_us: int, shape: Shape, sensor: str | None) -> Export:
        problems: list[str] = []
        if shape == "redcap":  # half a minute would overwrite the whole one that an earlier import brought
            from_us, to_us = from_us // MINUTE_US * MINUTE_US, -(-to_us // MINUTE_US) * MINUTE_US
            if written_us := self.written_us():  # the rest of a running minute would count as not monitored
                to_us = min(to_us, written_us // MINUTE_US * MINUTE_US)
        found = self.store().read(
            cell, from_us, to_us, problems.append, [Frame if shape == "samples" else Counter]
        )
        if shape == "samples":
            lines = tables.samples(r for r in found if isinstance(r, Frame) and sensor in (None, r.sensor))
        else:
            counters = (record for record in found if isinstance(record, Counter))
            lines = tables.redcap(cell, counters) if shape == "redcap" else tables.seconds(counters)
        body = tables.as_csv(lines)
        if body.count(b"\n") < 2:
            raise Missing("The archive has nothing of that cell, or sensor, in that period.")
        return Export(f"{cell}-{shape}-{iso_time(from_us)[:16]}.csv", body, cell, problems)

    def redcap_dictionary(self) -> bytes:
        return tables.as_csv(tables.redcap_dictionary())

    def black_box(self, alarm: str, now_us: int) -> Export:
        store, problems = self.store(), list[str]()
        if (pin := store.find_pin(alarm)) is None:
            raise Missing("No black box has that alarm id. Only life alarms have one.")
        records = list(store.read(pin.cell, pin.run_up_us, pin.to_us, problems.append, box=alarm))
        journal = sorted({e["number"]: e for e in self._journal(pin, problems.append)}.items())
        box = BlackBox(pin, records, [entry for _, entry in journal], now_us, problems)
        name = f"black-box-{pin.cell}-{iso_time(pin.raised_us)[:19]}.zip"
        return Export(name, pack(box, box_report.report(box)), pin.cell, problems)

    def _journal(self, pin: Pin, damaged: Damaged) -> Iterator[dict[str, Any]]:
        """All that was done in the cell meanwhile, and about this alarm at any time."""
        try:
            meanwhile = entries(
                self.journal_file, types=CELL_HISTORY, cell=pin.cell, from_us=pin.from_us, to_us=pin.to_us
            )
            yield from map(asdict, meanwhile)
            yield from map(asdict, entries(self.journal_file, alarm=pin.alarm))
        except Unavailable as error:
            damaged(f"Staff actions are missing. {error}")
