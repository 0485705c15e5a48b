"""Shows on standard error that long work is going on. Short work shows nothing."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cellwatch.analysis.summary import clock

_QUIET_S = 2.0
_EVERY_S = {True: 0.25, False: 10.0}  # on a terminal, and in a log


@contextmanager
def progress(what: str, now_s: Callable[[], float] = time.monotonic) -> Iterator[Callable[[float], None]]:
    """Yields a function to call, as often as suits, with the seconds of recording done."""
    terminal = sys.stderr.isatty()
    started_s = now_s()
    due_s, shown = started_s + (_QUIET_S if terminal else _EVERY_S[False]), False

    def tell(done_s: float) -> None:
        nonlocal due_s, shown
        if (time_s := now_s()) >= due_s:
            due_s, shown = time_s + _EVERY_S[terminal], True
            text = (
                f"{what}: {clock(int(done_s))} done, at {done_s / (time_s - started_s):.0f} times real time"
            )
            print(f"\x1b[K{text}\r" if terminal else f"{text}\n", end="", file=sys.stderr, flush=True)

    try:
        yield tell
    finally:
        if shown and terminal:
            print("\x1b[K", end="", file=sys.stderr, flush=True)
