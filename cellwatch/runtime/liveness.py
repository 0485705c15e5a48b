"""A role touches a file while it makes progress, so that a stall can be seen from outside it."""

import os
import time
from contextlib import suppress
from pathlib import Path

ALIVE_S = 15


def liveness_file(data_dir: Path, process_id: int) -> Path:
    return data_dir / "run" / f"{process_id}.alive"


def can_touch(data_dir: Path) -> bool:
    probe = data_dir / "run" / "probe"
    try:
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def is_alive(data_dir: Path) -> bool:
    for path in (data_dir / "run").glob("*.alive"):
        with suppress(OSError):
            if abs(time.time() - path.stat().st_mtime) < ALIVE_S:
                return True
    return False


class Liveness:
    def __init__(self, data_dir: Path) -> None:
        self._path, self._touched_s = liveness_file(data_dir, os.getpid()), 0.0

    def touch(self) -> None:
        if time.monotonic() - self._touched_s > 0.5:
            self._touched_s = time.monotonic()
            with suppress(OSError):  # a full disk is no reason to stop watching
                self._path.parent.mkdir(parents=True, exist_ok=True)
                self._path.touch()

    def end(self) -> None:
        self._touched_s = float("inf")
        with suppress(OSError):
            self._path.unlink()
