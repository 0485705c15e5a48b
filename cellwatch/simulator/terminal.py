"""Throw-away serial devices."""

import os
import tempfile
import tty
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Terminal:
    path: Path
    """What an adapter opens: a link, since the system gives a terminal's own name to the next one."""
    descriptor: int
    """The device's end. It never blocks."""

    def send(self, data: bytes) -> None:
        """As on a real line, what nobody reads in time is lost."""
        with suppress(BlockingIOError):
            os.write(self.descriptor, data)


@contextmanager
def pseudo_terminal(path: Path | None = None) -> Iterator[Terminal]:
    """Plugged in at `path`, or in a folder of its own, until the context ends."""
    with ExitStack() as stack:
        path = path or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cellwatch-")), "tty")
        device, port = os.openpty()
        stack.callback(os.close, device)
        stack.callback(os.close, port)
        tty.setraw(port)
        os.set_blocking(device, False)
        path.symlink_to(os.ttyname(port))
        stack.callback(path.unlink, missing_ok=True)
        yield Terminal(path, device)
