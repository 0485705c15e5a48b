"""Removes old hours, once each black box has been given its share of them."""

import logging
import shutil
from collections.abc import Callable
from pathlib import Path

from alerting.reports.archive import Pin
from cellwatch.archive.container import make_folder, sync_folder
from cellwatch.archive.section import ArchiveSection
from cellwatch.archive.store import HOUR_US, RESULTS, SIGNAL, Store, belongs
from schemas.errors import InputError

log = logging.getLogger(__name__)

_SAFE_HOURS = 2  # this one and the last: an alarm that is yet to come may need them


class Retention:
    def __init__(self, store: Store, limits: ArchiveSection, on_progress: Callable[[], None]) -> None:
        self._store, self._limits, self._on_progress = store, limits, on_progress
        self._sizes: dict[int, tuple[int, int]] = {}

    def has_room(self) -> bool:
        make_folder(self._store.folder)
        return shutil.disk_usage(self._store.folder).free >= self._limits.min_free_gb * 1e9

    def prune(self, now_us: int) -> None:
        """Call about once a minute. Age takes one hour and one box a call, so a clock set wrong does slow harm."""
        store, limits, this_hour = self._store, self._limits, now_us // HOUR_US
        unreadable: list[str] = []
        pins, hours = store.pins(unreadable.append), store.hours()
        for cause in unreadable:
            log.error("a black box is no longer pinned: %s", cause)
        size = sum(self._size(hour, this_hour) for hour in hours) if limits.max_gb else 0
        for place, hour in enumerate(hour for hour in hours if hour <= this_hour - _SAFE_HOURS):
            expired = place == 0 and (hour + 1) * HOUR_US <= now_us - limits.keep_days * 24 * HOUR_US
            if not expired:
                if size <= (limits.max_gb or 0) * 1e9 and self.has_room():
                    break
                log.warning("%s goes before keep_days, to make room", store.hour_folder(hour))
            for pin in pins:
                if pin.run_up_us < (hour + 1) * HOUR_US and hour * HOUR_US < pin.to_us:
                    self._rescue(pin, hour)
            shutil.rmtree(store.hour_folder(hour))
            size -= self._sizes.pop(hour, (0, 0))[1]
            self._on_progress()
        if (
            pins
            and limits.keep_boxes_days
            and now_us - pins[0].raised_us > limits.keep_boxes_days * 24 * HOUR_US
        ):
            log.info("the black box of alarm %s has reached keep_boxes_days", pins[0].alarm)
            shutil.rmtree(store.box_folder(pins[0].alarm))

    def _size(self, hour: int, this_hour: int) -> int:
        """An old hour is measured again only when it has gained a file."""
        folder = self._store.hour_folder(hour)
        stamp = folder.stat().st_mtime_ns
        if hour > this_hour - _SAFE_HOURS or self._sizes.get(hour, (0, 0))[0] != stamp:
            self._sizes[hour] = (stamp, sum(path.stat().st_size for path in folder.iterdir()))
            self._on_progress()
        return self._sizes[hour][1]

    def _rescue(self, pin: Pin, hour: int) -> None:
        store, box = self._store, self._store.box_folder(pin.alarm)
        for part in (SIGNAL, RESULTS):
            for path in store.files(store.hour_folder(hour), hour, pin.cell, part):
                trouble: list[str] = []
                kept = []
                try:
                    for record in store.read_file(path, trouble.append):
                        if belongs(record, pin.run_up_us, pin.to_us):
                            kept.append(record)
                        self._on_progress()
                except InputError as error:
                    trouble.append(str(error))
                if trouble:  # its key may turn up, or a specialist may get more out of it
                    log.warning("the black box of alarm %s keeps a whole file: %s", pin.alarm, trouble[0])
                    _keep_whole(path, box)
                elif kept:
                    store.segment(box, hour, pin.cell, part).append(kept)


def _keep_whole(path: Path, box: Path) -> None:
    if not (box / path.name).exists():
        (box / path.name).hardlink_to(path)
        sync_folder(box)
