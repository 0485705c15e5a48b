"""Takes the numbers of a camera that reduces its own pictures, so that no picture even crosses the network."""

import asyncio
from collections.abc import Sequence
from typing import Any

import numpy as np

from ingest.adapter import Publish, Source, side_by_side
from ingest.camera import CHANNELS
from ingest.camera.feed import SILENT_S, Behind, Feed
from ingest.camera.messages import Listener, numbers
from ingest.framer import Framer
from ingest.link import link_to
from ingest.udp import UdpConfig, listening
from schemas.records import now_us

_REQUIRED = ("time_s", "r", "g", "b")


class CameraUdpConfig(UdpConfig):
    def claims(self) -> list[str]:
        return [f"UDP on {self.listen} from any sender"]


class Trace:
    """Each datagram is one picture's row. Channels that the sender has never named are not published."""

    def __init__(self, framer: Framer) -> None:
        self._framer = framer
        self._channels: tuple[str, ...] = CHANNELS[:3]
        self.feed = Feed(framer, self._channels)

    def take(self, message: dict[str, Any], time_us: int) -> None:
        if missing := [name for name in _REQUIRED if name not in message]:
            raise ValueError(f"a datagram has no {missing[0]}")
        channels = tuple(name for name in CHANNELS if name in message or name in self._channels)
        values = numbers([message.get(name) for name in ("time_s", *channels)], "a datagram")
        if values.ndim != 1 or np.isnan(values[0]):
            raise ValueError("time_s must be a number, and each channel a number or null")
        if channels != self._channels:
            self._channels, self.feed = channels, Feed(self._framer, channels)
        try:
            self.feed.add(float(values[0]), values[1:].tolist(), time_us)
        except Behind as error:
            raise ValueError(error) from None


async def listen_for_traces(sources: Sequence[Source[CameraUdpConfig]], publish: Publish) -> None:
    await side_by_side(_listen(source, publish) for source in sources)


async def _listen(source: Source[CameraUdpConfig], publish: Publish) -> None:
    config, framer, link = source.config, source.framer, link_to(source, publish)
    trace = Trace(framer)
    listener, silent_s = Listener(trace.take, config.sender), 0
    while True:
        async with link.attempt(), listening(listener, config.listen):
            link.working()
            while True:
                await asyncio.sleep(1)
                frame = trace.feed.flush()
                silent_s = 0 if frame else silent_s + 1
                if silent_s >= SILENT_S:
                    complaint, listener.complaint = listener.complaint, None
                    frame = framer.report(
                        now_us(), "fault" if complaint else "offline", complaint or "no data"
                    )
                if frame:
                    publish(frame)
