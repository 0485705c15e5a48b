"""Feeds the night log from a thread of its own, so that a slow disk holds up no alert."""

import logging
import queue
import threading
from contextlib import closing, suppress
from pathlib import Path

from alerting.night import NightLog
from schemas.records import Counter

log = logging.getLogger(__name__)

_MOST_WAITING = 60_000  # counters: a minute of a thousand cells


class NightKeeper:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._waiting: queue.Queue[Counter | None] = queue.Queue(_MOST_WAITING)
        self._thread = threading.Thread(target=self._keep, name="night", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def observe(self, counter: Counter) -> None:
        """Never blocks. A second that finds no room reads as not monitored in the report."""
        if self._thread.is_alive():
            with suppress(queue.Full):
                self._waiting.put_nowait(counter)

    def close(self) -> None:
        if self._thread.is_alive():
            with suppress(queue.Full):
                self._waiting.put_nowait(None)
            self._thread.join(2)

    def _keep(self) -> None:
        with closing(NightLog(self._data_dir)) as night:
            while counter := self._waiting.get():
                try:
                    night.observe(counter)
                except Exception:  # one odd counter must not cost the rest of the night
                    log.exception("a counter of %s is left out of the night log", counter.cell)
