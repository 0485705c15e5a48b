"""Keeps the night log while this host stands by, so that a report after a takeover covers the whole night."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alerting.night import NightLog
from schemas.bus import Bus
from schemas.records import Counter
from schemas.topics import COUNTERS

log = logging.getLogger(__name__)

_GATHER_S = 0.5


@contextmanager
def keeping_night(
    data_dir: Path, connect: Callable[[], Bus], standing_by: Callable[[], bool]
) -> Iterator[None]:
    """It connects at once, so that a takeover need not wait for that."""
    over = threading.Event()

    def follow(bus: Bus) -> None:
        with closing(bus.inbox([COUNTERS.name])) as inbox, closing(NightLog(data_dir)) as night:
            while standing_by() and not over.is_set():
                records = inbox.poll(0)
                for record in records:
                    if isinstance(record, Counter):
                        night.observe(record)
                over.wait(0 if len(records) >= 500 else _GATHER_S)

    def keep() -> None:
        bus = connect()
        while not over.wait(_GATHER_S):
            try:
                if standing_by():
                    follow(bus)
            except Exception:  # a report is never worth the standby
                log.exception("the night log is not being kept; starting again")

    thread = threading.Thread(target=keep, name="night", daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(1)
