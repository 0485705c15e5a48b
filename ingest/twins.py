"""Keeps one device from vouching for two cells, whichever adapter brings its samples.

Every run of rows gets a hash that does not depend on where frames were cut. Each frame's smallest hashes are
looked up among those of other cells, and a match is confirmed on both sensors' recent past.
"""

import logging
import re
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ingest.adapter import Publish, SensorConfig
from schemas.records import Frame

log = logging.getLogger(__name__)

_RUN = 24  # rows
_LEAST_DISTINCT = 8  # rows of a run: two dead, railed or humming units may well agree
_LOOKED_UP = 3  # hashes of each frame
_RECENT_S = 12.0  # several packets of the slowest device
_LEAST_SHARED = 0.5  # of a sensor's recent runs; cells on one RFID reader share the reads of reference tags
_HOLD_S = 20.0
_LOOPBACK = re.compile(r"(?<![\w.-])(localhost\.?|127\.0\.0\.1|\[::1\])(?![\w.-])", re.IGNORECASE)

Key = tuple[str, str]
"""A cell and its sensor."""
Hashes = NDArray[np.uint64]


class _Stream:
    def __init__(self) -> None:
        self._rows: Hashes = np.empty(0, np.uint64)
        self._recent: deque[tuple[float, Hashes]] = deque()

    def push(self, frame: Frame, now_s: float) -> Hashes:
        """The hashes of the varied runs that end in this frame."""
        words = np.frombuffer(frame.samples, "<u4").reshape(-1, len(frame.channels))
        rows = np.concatenate((self._rows, words @ _weights(words.shape[1])))
        self._rows = rows[1 - _RUN :]
        runs = rows[np.arange(max(len(rows) - _RUN + 1, 0))[:, None] + np.arange(_RUN)]
        varied = np.count_nonzero(np.diff(np.sort(runs)), axis=1) + 1 >= _LEAST_DISTINCT
        hashes: Hashes = runs[varied] @ _weights(_RUN)
        self._recent.append((now_s, hashes))
        while now_s - self._recent[0][0] > _RECENT_S:
            self._recent.popleft()
        return hashes

    def recent(self) -> Hashes:
        return np.concatenate([hashes for _, hashes in self._recent])


class TwinGuard:
    """Stands between the adapters and the uplink. A twin's frames become reports that name the other."""

    def __init__(self, publish: Publish, clock: Callable[[], float] = time.monotonic) -> None:
        self._publish, self._clock = publish, clock
        self._streams: dict[Key, _Stream] = {}
        self._owners: OrderedDict[int, tuple[Key, float]] = OrderedDict()
        self._seen_twins: dict[Key, tuple[Key, float]] = {}
        self._named_twins: dict[Key, Key] = {}

    def follow(self, sensors: Iterable[tuple[str, SensorConfig]]) -> None:
        """Sensors whose tables name one device in two spellings are twins before any sample comes."""
        owners: dict[str, Key] = {}
        self._named_twins = {}
        for cell, config in sensors:
            for claim in config.claims():
                other = owners.setdefault(_LOOPBACK.sub("localhost", claim), (cell, config.id))
                if other[0] != cell:
                    self._named_twins |= {other: (cell, config.id), (cell, config.id): other}

    def publish(self, frame: Frame) -> None:
        key, now_s = (frame.cell, frame.sensor), self._clock()
        if frame.samples and frame.channels and not len(frame.samples) % (4 * len(frame.channels)):
            self._compare(key, frame, now_s)
        seen, seen_s = self._seen_twins.get(key, (None, 0.0))
        twin = self._named_twins.get(key) or (seen if now_s - seen_s < _HOLD_S else None)
        if twin and frame.samples:
            frame = replace(
                frame,
                time_us=frame.time_us + int.from_bytes(frame.offsets_us[-4:], "little"),
                offsets_us=b"",
                samples=b"",
                health="offline",
                detail=f"it gets the same samples as {'/'.join(twin)}. Give each device a fixed address of its own",
            )
        self._publish(frame)

    def _compare(self, key: Key, frame: Frame, now_s: float) -> None:
        stream = self._streams.get(key) or self._streams.setdefault(key, _Stream())
        while self._owners and now_s - next(iter(self._owners.values()))[1] > _RECENT_S:
            self._owners.popitem(last=False)
        marks = np.sort(stream.push(frame, now_s))[:_LOOKED_UP].tolist()
        for other in {self._owners.setdefault(mark, (key, now_s))[0] for mark in marks}:
            if other[0] != key[0] and _are_alike(stream.recent(), self._streams[other].recent()):
                if now_s - self._seen_twins.get(key, (None, -np.inf))[1] >= _HOLD_S:
                    log.error("%s/%s and %s/%s get the same samples: neither is believed", *key, *other)
                self._seen_twins |= {key: (other, now_s), other: (key, now_s)}


def _are_alike(ours: Hashes, theirs: Hashes) -> bool:
    return bool(np.isin(ours, theirs).mean() >= _LEAST_SHARED)


@cache
def _weights(count: int) -> Hashes:
    """Odd, so that no bit is lost when the sums wrap."""
    return np.random.default_rng(count).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
