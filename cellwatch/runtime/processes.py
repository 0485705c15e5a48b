"""Child processes that end when told to, and never outlive their parent."""

import ctypes
import gc
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

Process = subprocess.Popen[bytes]

_PR_SET_PDEATHSIG = 1


def spawn(command: Sequence[str], output: IO[bytes] | None = None, folder: Path | None = None) -> Process:
    """Start a child in a session of its own, so that Ctrl-C reaches only the parent, which knows the order.

    On Linux it is killed when the calling thread ends, so call this from a thread that lives on.
    """
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
    return subprocess.Popen(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=output,
        stderr=output,
        start_new_session=True,
        preexec_fn=prctl and (lambda: prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))),
    )


def stop(processes: Iterable[Process], within_s: float) -> None:
    """Ask them all to end, and kill those that have not within the time."""
    running = list(processes)
    deadline_s = time.monotonic() + within_s
    for process in running:
        process.terminate()
    for process in running:
        try:
            process.wait(max(0, deadline_s - time.monotonic()))
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def free_port(preferred: int = 0) -> int:
    """A loopback port that nothing listens on: the preferred one if possible."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def cellwatch_command(*arguments: object) -> list[str]:
    # -P keeps the working directory, which may hold anything called `schemas`, off the import path.
    return [sys.executable, "-P", "-m", "cellwatch", *map(str, arguments)]


def end_on_sigterm() -> None:
    """Make the first SIGTERM or SIGINT raise KeyboardInterrupt; later ones must not break off the clean-up."""

    def interrupt(*_: object) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, interrupt)


def collect_garbage_seldom() -> None:
    """Nearly all of a role's garbage dies by reference counting, and each collection walks every cell's state."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)
