"""Watches video files, webcams and RTSP streams. Each has a thread, from which only rows of numbers return."""

import asyncio
import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack, closing, suppress

from ingest.adapter import Publish, Source, side_by_side
from ingest.camera import opencv
from ingest.camera.box import Box
from ingest.camera.feed import SILENT_S, Behind, Feed
from ingest.camera.messages import Listener
from ingest.camera.tracker import OutsideTracker
from ingest.camera.video_config import CameraVideoConfig
from ingest.link import Link, Outage, link_to
from ingest.udp import listening
from schemas.errors import InputError
from schemas.records import SECOND_US, Health, now_us

log = logging.getLogger(__name__)


class _Camera(threading.Thread):
    """One connection. `outcome` says why it ended; OpenCV's calls end only by their time-outs."""

    def __init__(
        self,
        config: CameraVideoConfig,
        tracker: OutsideTracker | None,
        deliver: Callable[[float, list[float], int], None],
    ) -> None:
        # Not a daemon: one cut off inside OpenCV aborts the process, and a core dump would hold pictures.
        super().__init__(name=f"camera {config.id}")
        self._config, self._tracker, self._deliver = config, tracker, deliver
        self.stopping = threading.Event()
        self.outcome: tuple[Health, str] = ("offline", f"no pictures from {config.name}")
        self.has_played = False

    def run(self) -> None:
        try:
            opencv.require("a video camera")
            self._watch()
        except InputError as error:
            self.outcome = ("fault", str(error))
        except Exception as error:  # whatever a decoder does, the cell must be told that it is unwatched
            log.exception("camera %s failed", self._config.name)
            self.outcome = ("fault", f"reading {self._config.name} failed: {type(error).__name__}")

    def _watch(self) -> None:
        from ingest.camera.capture import Capture
        from ingest.camera.faces import FaceFollower
        from ingest.camera.reducer import Reducer

        config, region = self._config, self._config.region and Box(*self._config.region)
        reduce = Reducer((lambda *_: region) if region else self._tracker or FaceFollower(), skin=config.skin)
        start_us = None
        with closing(Capture(config.address())) as capture:
            for stamp_s, picture in capture:
                if region and (
                    region.x + region.width > picture.shape[1] or region.y + region.height > len(picture)
                ):
                    raise InputError(
                        f"the region lies outside the picture of {picture.shape[1]} x {len(picture)}"
                    )
                self.has_played = config.is_file
                start_us = start_us or now_us() - stamp_s * SECOND_US
                early_s = stamp_s - (now_us() - start_us) / SECOND_US
                if self.stopping.wait(max(0, early_s) if config.is_file else 0):
                    return
                arrived_us = now_us()
                self._deliver(stamp_s, reduce(picture, stamp_s), arrived_us)
        if self.has_played:
            self.outcome = ("offline", "the video has ended")


async def watch_cameras(sources: Sequence[Source[CameraVideoConfig]], publish: Publish) -> None:
    await side_by_side(_keep_watching(source, publish) for source in sources)


async def _keep_watching(source: Source[CameraVideoConfig], publish: Publish) -> None:
    link, has_played = link_to(source, publish), False
    while not has_played:
        async with link.attempt():
            health, detail, has_played = await _connect(source, publish, link)
            raise Outage(detail, health)
    while True:  # played again, a recording would pass for a living person
        await asyncio.sleep(1)
        publish(source.framer.report(now_us(), health, detail))


async def _connect(
    source: Source[CameraVideoConfig], publish: Publish, link: Link
) -> tuple[Health, str, bool]:
    """Publishes until the connection ends. Returns why it did, and whether it played a file."""
    config, loop, feed = source.config, asyncio.get_running_loop(), Feed(source.framer)
    tracker = OutsideTracker(config.registration) if config.tracker else None
    listener = tracker and Listener(tracker.take, config.sender)

    def add(stamp_s: float, row: list[float], arrived_us: int) -> None:
        try:
            feed.add(stamp_s, row, arrived_us)
        except Behind as error:  # only a new connection drops the backlog
            camera.outcome = ("fault", str(error))
            camera.stopping.set()

    def deliver(stamp_s: float, row: list[float], arrived_us: int) -> None:
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(add, stamp_s, row, arrived_us)

    camera, silent_s = _Camera(config, tracker, deliver), 0
    async with AsyncExitStack() as stack:
        if listener and config.tracker:
            await stack.enter_async_context(listening(listener, config.tracker))
        stack.callback(camera.stopping.set)
        camera.start()
        while camera.is_alive():
            await asyncio.sleep(1)
            frame = feed.flush()
            if frame:
                link.working()
            silent_s = 0 if frame else silent_s + 1
            if listener and listener.complaint:
                frame = source.framer.report(now_us(), "fault", f"the tracker: {listener.complaint}")
            elif silent_s >= SILENT_S:
                frame = source.framer.report(now_us(), *camera.outcome)
            if frame:
                publish(frame)
    return *camera.outcome, camera.has_played
