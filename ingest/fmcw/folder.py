"""Watches the folder into which a ward radar's recorder writes one .mat file a frame."""

import asyncio
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ingest.adapter import Publish, Source, side_by_side
from ingest.fmcw import mat
from ingest.fmcw.batch import Batch
from ingest.fmcw.channels import BadData
from ingest.fmcw.config import Array, FmcwConfig
from ingest.fmcw.front_end import FrontEnd
from ingest.sample_clock import SampleRate
from schemas.records import SECOND_US, Frame, now_us
from schemas.sections import SitePath

log = logging.getLogger(__name__)

_POLL_S = 0.25
_WRITING_US = 2 * SECOND_US  # a younger file that cannot be read may still be growing
_SILENT_US = 4 * SECOND_US
_STALE_US = 60 * SECOND_US  # working through an older backlog would keep us from the present
_GAP_US = 2 * SECOND_US  # between two files, this is a pause in the recording and not a slow disk
_MOST_A_POLL = 200


class FmcwFolderConfig(FmcwConfig):
    folder: SitePath
    array: Array = Array()
    rate_hz: Annotated[float, Field(ge=5, le=200)] = 11.5
    after_reading: Literal["move", "delete"] = "move"

    def claims(self) -> list[str]:
        return [f"the folder {self.folder.resolve()}"]

    def device(self) -> str:
        return str(self.folder)


async def watch_folders(sources: Sequence[Source[FmcwFolderConfig]], publish: Publish) -> None:
    async def watch(folder: Folder) -> None:
        while True:
            for frame in await asyncio.to_thread(folder.poll):
                publish(frame)
            await asyncio.sleep(_POLL_S)

    await side_by_side(watch(Folder(source)) for source in sources)


class Folder:
    """Frames are evenly spaced, at the rate that the files' times show: each time alone is too rough."""

    def __init__(self, source: Source[FmcwFolderConfig]) -> None:
        self._config, self._framer = source.config, source.framer
        self._reducer: tuple[FrontEnd, Batch] | None = None
        self._rate = SampleRate(shortest_span_s=10)
        self._count = self._device_us = self._written_us = self._observed_us = self._reported_us = 0
        self._read_us = now_us()
        self._fault: str | None = None
        self._frames: list[Frame] = []

    def poll(self) -> list[Frame]:
        """Reads what is new and clears it away. Blocks."""
        cause = f"no new frame in {self._config.folder}"
        try:
            fresh = [path for path in mat.frame_files(self._config.folder) if not self._set_aside(path)]
            for path in fresh[:_MOST_A_POLL]:
                if not self._take(path):
                    break
        except OSError as error:
            cause = f"{error.filename}: {error.strerror}"
        time_us = now_us()
        if abs(time_us - self._read_us) > _SILENT_US and abs(time_us - self._reported_us) > SECOND_US:
            if self._reducer:
                self._reducer[1].flush()
            health: Literal["fault", "offline"] = "fault" if self._fault else "offline"
            self._frames.append(self._framer.report(time_us, health, self._fault or cause))
            self._reported_us = time_us
        frames = self._frames.copy()
        self._frames.clear()
        return frames

    def _set_aside(self, path: Path) -> bool:
        written_us = path.stat().st_mtime_ns // 1000
        if stale := now_us() - written_us > _STALE_US:
            self._move(path, "late")
        return stale

    def _take(self, path: Path) -> bool:
        written_us = path.stat().st_mtime_ns // 1000
        try:
            layout, values = mat.load(path)
            if self._reducer is None or self._reducer[0].layout != layout:
                front_end = FrontEnd(layout, self._config.array)
                self._reducer = front_end, Batch(self._framer, self._frames.append, front_end)
        except (BadData, IsADirectoryError, PermissionError) as error:
            if abs(now_us() - written_us) < _WRITING_US:
                return False
            if self._fault is None:
                log.warning("%s/%s: %s: %s", self._framer.cell, self._framer.sensor, path, error)
            self._fault = f"{path.name}: {error}"
            self._move(path, "unreadable")
            return True
        # Cleared away first: a file that stayed would be read again and again, as if it were new.
        if self._config.after_reading == "delete":
            path.unlink()
        else:
            self._move(path, "read")
        front_end, batch = self._reducer
        batch.add(self._next_time_us(written_us), front_end.reduce(values), written_us)
        self._read_us, self._fault = now_us(), None
        return True

    def _next_time_us(self, written_us: int) -> int:
        self._count += 1
        if abs(written_us - self._observed_us) >= SECOND_US:
            self._rate.observe(self._count, written_us / SECOND_US)
            self._observed_us = written_us
        gap_us = written_us - self._written_us if self._written_us else 0
        self._device_us += (
            gap_us if gap_us > _GAP_US else round(SECOND_US / (self._rate.hz or self._config.rate_hz))
        )
        self._written_us = written_us
        return self._device_us

    def _move(self, path: Path, name: str) -> None:
        folder = path.parent / name
        folder.mkdir(exist_ok=True)
        target = folder / path.name
        # A recorder that restarts may use its names again.
        path.rename(target.with_stem(f"{path.stem}-{now_us()}") if target.exists() else target)
