"""Live objects, and their JSON in a table that outlasts the worker.

A worker that was frozen or cut off can still have writes on their way, and those must not replace its successor's.
So each entry begins with a stamp: its time, or if the clock was set back, one more than the entry before.
"""

import json
import logging
import re
import zlib
from collections.abc import Callable, Iterable, MutableMapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

log = logging.getLogger(__name__)

_JSON = json.JSONEncoder(separators=(",", ":"), check_circular=False)
_STAMP = re.compile(rb'\{"stamp":(\d{1,20}),')

Table = MutableMapping[str, bytes]
T = TypeVar("T")


def _stamp_of(entry: bytes | None) -> int:
    """0 for none, as from an earlier release."""
    return int(found[1]) if entry and (found := _STAMP.match(entry)) else 0


def is_stale(entry: bytes | None, before: bytes | None) -> bool:
    """Whether it was written first, though it comes after `before` in the log."""
    return 0 < _stamp_of(entry) < _stamp_of(before)


@dataclass
class _Live(Generic[T]):
    value: T
    saved: bytes | None
    saved_us: int = 0
    seen_us: int = 0


class Cache(Generic[T]):
    """If the table holds what we did not write, another worker had the cell meanwhile."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._live: dict[str, _Live[T]] = {}
        self._carried: dict[str, tuple[bytes | None, Any]] = {}

    def get(self, key: str, build: Callable[[Any], T]) -> T:
        saved, live = self._table.get(key), self._live.get(key)
        if live is None or live.saved != saved:
            carried = self._carried.pop(key, None)
            try:
                value = build(carried[1] if carried and carried[0] == saved else saved and json.loads(saved))
            except (ValueError, KeyError, TypeError):  # watching afresh beats not watching
                log.exception("the saved state of %s cannot be read; starting afresh", key)
                value = build(None)
            live = self._live[key] = _Live(value, saved)
        return live.value

    def peek(self, key: str) -> T | None:
        return live.value if (live := self._live.get(key)) else None

    def forget(self, keys: Iterable[str], dump: Callable[[T], Any] | None = None) -> None:
        """With `dump`, the next object under each key carries on from this one, though the table lags."""
        for key in keys:
            if (live := self._live.pop(key, None)) and dump:
                self._carried[key] = (live.saved, dump(live.value))

    def save(self, key: str, dump: Callable[[], dict[str, Any]], time_us: int, every_us: int) -> None:
        live = self._live[key]
        if not live.seen_us <= time_us < live.saved_us + every_us:  # due, or the clock was set back
            stamp = max(time_us, _stamp_of(live.saved) + 1)
            self._table[key] = live.saved = _JSON.encode({"stamp": stamp} | dump()).encode()
            # The second write comes early by a share that differs by key, or all would be due at once for ever.
            live.saved_us = time_us - (0 if live.seen_us else every_us * zlib.crc32(key.encode()) >> 32)
        live.seen_us = time_us
