"""Feeds the night log from a thread of its own, so that a slow disk holds up no alert."""

import logging
import threading
from collections import deque
from contextlib import closing
from pathlib import Path

from alerting.night import NightLog
from schemas.records import Counter

log = logging.getLogger(__name__)

_MOST_WAITING = 60_000  # counters: a minute of a thousand cells
_GATHER_S = 0.5  # waking a thread for each counter would cost more than its tally


class NightKeeper:
    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._waiting: deque[Counter] = deque()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="night", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def observe(self, counter: Counter) -> None:
        """Never blocks. A second that finds no room reads as not monitored in the report."""
        if self._thread.is_alive() and len(self._waiting) < _MOST_WAITING:
            self._waiting.append(counter)

    def close(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(2)

    def _keep(self) -> None:
        with closing(NightLog(self._data_dir)) as night:
            is_last = False
            while not is_last:
                is_last = self._closing.wait(_GATHER_S)
                while self._waiting:
                    counter = self._waiting.popleft()
                    try:
                        night.observe(counter)
                    except Exception:  # one odd counter must not cost the rest of the night
                        log.exception("a counter of %s is left out of the night log", counter.cell)
