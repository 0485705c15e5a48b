"""Gets frames to the bus, through outages.

After an outage the last 100 s go first, from memory, and the live stream follows them. If the outage was
longer, all of it then goes from the spool to the backlog topic, where it delays no cell's present.
"""

import logging
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from ingest.spool import Spool
from schemas.bus import Outbox
from schemas.records import Frame
from schemas.topics import BACKLOG, SPOOLED

log = logging.getLogger(__name__)

RECENT_S = 100  # the longest profile's alarm and a processor's warm-up
_CONFIRM_S = 3.0
_CHUNK = 5000  # far below the producer's queue


class Uplink:
    def __init__(self, spool: Spool, clock: Callable[[], float]) -> None:
        self.outbox: Outbox | None = None
        """Set once the bus has been found."""
        self._spool, self._clock = spool, clock
        self._new: deque[Frame] = deque()
        self._recent: deque[tuple[float, list[Frame]]] = deque()
        self._backlog = deque(spool.files())
        self._away = self._overflowed = False

    def publish(self, frame: Frame) -> None:
        self._new.append(frame)

    def pump(self) -> None:
        """Blocks for a few seconds at most while the bus is away. Call it again and again, from one thread."""
        frames = [self._new.popleft() for _ in range(len(self._new))]
        if self._away or not self._deliver(frames):
            self._hold(frames)
            # The producer goes on trying what it was given; once that is through, the bus is back.
            if self.outbox and self.outbox.flush(0.5):
                self._catch_up()
        elif self._backlog:
            spooled = self._spool.read(self._backlog[0])
            if self._deliver([replace(f, stream=f.stream + SPOOLED) for f in spooled], BACKLOG):
                self._spool.remove([self._backlog.popleft()])

    def _deliver(self, frames: list[Frame], topic: str | None = None) -> bool:
        return self.outbox is not None and all(
            self._send(self.outbox, frames[start : start + _CHUNK], topic)
            for start in range(0, len(frames), _CHUNK)
        )

    def _send(self, outbox: Outbox, frames: Iterable[Frame], topic: str | None) -> bool:
        for frame in frames:
            outbox.send(frame, topic=topic)
        return outbox.flush(_CONFIRM_S)

    def _hold(self, frames: list[Frame]) -> None:
        if not self._away and self.outbox:
            log.error("the bus takes no frames; spooling them")
        self._away = True
        self._spool.append(frames)
        self._recent.append((self._clock(), frames))
        while self._clock() - self._recent[0][0] > RECENT_S:
            self._overflowed |= bool(self._recent.popleft()[1])

    def _catch_up(self) -> None:
        if not self._deliver([frame for _, frames in self._recent for frame in frames]):
            return
        self._spool.cut()
        if not self._overflowed:
            self._spool.remove(set(self._spool.files()) - set(self._backlog))
        self._backlog = deque(self._spool.files())
        self._recent.clear()
        self._away = self._overflowed = False
        log.info("the bus takes frames")
