"""Frames on disk while the bus is away, within a limit."""

import logging
import struct
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from schemas.codec import Codec, DecodeError
from schemas.records import Frame
from schemas.topics import BACKLOG

log = logging.getLogger(__name__)

_SUFFIX = ".spool1"  # the format's version: a length, then a frame in single-object encoding, and so on
_LENGTH = struct.Struct("<I")
_PARTS = 20  # the oldest twentieth goes when the spool is full


class Spool:
    """Trouble with the disk is logged and never raised: the present must get through regardless."""

    def __init__(self, folder: Path, limit_bytes: int) -> None:
        self._folder, self._limit_bytes, self._codec = folder, limit_bytes, Codec()
        self._part_bytes = min(limit_bytes // _PARTS, 2_000_000)
        self._open: Path | None = None
        self._failing = False

    def files(self) -> list[Path]:
        """Oldest first, those of earlier runs included."""
        return sorted(self._folder.glob(f"*{_SUFFIX}"))

    def append(self, frames: Iterable[Frame]) -> None:
        data = b"".join(_LENGTH.pack(len(record)) + record for record in map(self._codec.encode, frames))
        if not data or not self._limit_bytes:
            return
        try:
            self._open = self._open or self._begin()
            with self._open.open("ab") as file:
                file.write(data)
                if file.tell() >= self._part_bytes:
                    self._open = None
            self._failing = False
        except OSError as error:
            self._open = None  # its end may be torn
            if not self._failing:
                log.error("cannot spool to %s: %s", self._folder, error.strerror)
            self._failing = True

    def cut(self) -> None:
        """What comes next goes into a new file."""
        self._open = None

    def read(self, path: Path) -> Iterator[Frame]:
        """Up to any torn end."""
        with suppress(OSError, DecodeError, struct.error):
            data, place = path.read_bytes(), 0
            while place < len(data):
                start = place + _LENGTH.size
                place = start + _LENGTH.unpack_from(data, place)[0]
                if isinstance(frame := self._codec.decode(data[start:place], BACKLOG), Frame):
                    yield frame

    def remove(self, paths: Iterable[Path]) -> None:
        for path in paths:
            with suppress(OSError):
                path.unlink()

    def _begin(self) -> Path:
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        files = self.files()
        size = sum(path.stat().st_size for path in files)
        while files and size > self._limit_bytes - self._part_bytes:
            log.warning("the spool is full; its oldest frames are dropped")
            size -= files[0].stat().st_size
            self.remove([files.pop(0)])
        newest = int(files[-1].stem) if files and files[-1].stem.isdecimal() else 0
        return self._folder / f"{max(time.time_ns(), newest + 1):020}{_SUFFIX}"
