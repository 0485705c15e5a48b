"""The camera simulator as `simulate` and `demo` use it."""

import asyncio
import itertools
import json
import math
import socket
import time
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from cellwatch.runtime.processes import free_port
from cellwatch.simulator.camera.scenes import SCENES, stage
from cellwatch.simulator.device import LOOP_S, write_table
from cellwatch.simulator.server import in_background, serve_tcp
from ingest.camera import opencv
from ingest.files.recording import Block
from ingest.files.video import has_video_name

_FILM_S = 3600
_FILM_HZ = 20


class CameraSimulator:
    @property
    def scenes(self) -> Mapping[str, str]:
        return {name: scene.text for name, scene in SCENES.items()}

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        """A video if the name ends like one, else the numbers that the adapter would make of it."""
        if has_video_name(path):
            opencv.require(f"{path}: writing video")
            from cellwatch.simulator.camera.film import Film

            Film(*stage(scene, seed, duration_s, _FILM_HZ)).write(path, _FILM_HZ)
            return
        write_table(path, _trace(scene, seed, duration_s))

    @asynccontextmanager
    async def serve(self, scene: str, seed: int, adapter: str, port: int) -> AsyncIterator[dict[str, Any]]:
        if adapter == "camera-udp":
            port = port or free_port()
            async with in_background(_send(_trace(scene, seed, LOOP_S), port)):
                yield {"kind": adapter, "listen": f"127.0.0.1:{port}"}
            return
        opencv.require("a simulated video camera")
        from cellwatch.simulator.camera.film import Film
        from cellwatch.simulator.camera.rtsp import RtspCamera

        async with serve_tcp(RtspCamera(Film(*stage(scene, seed, _FILM_S, _FILM_HZ))).answer, port) as bound:
            yield {"kind": adapter, "source": f"rtsp://127.0.0.1:{bound}/face"}


def _trace(scene: str, seed: int, duration_s: float) -> Block:
    sitting, rng = stage(scene, seed, duration_s)
    return sitting.block(rng)


async def _send(block: Block, port: int) -> None:
    start_s = time.monotonic()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.setblocking(False)
        for lap in itertools.count():
            for time_s, row in zip(block.times_s + lap * LOOP_S, block.samples, strict=True):
                if (early_s := start_s + time_s - time.monotonic()) > 0:
                    await asyncio.sleep(early_s + 0.1)  # a few at a time spares the demo's processor
                values = [None if math.isnan(value) else value for value in row.tolist()]
                message = {"time_s": time_s} | dict(zip(block.channels, values, strict=True))
                with suppress(OSError):
                    sender.sendto(json.dumps(message).encode(), ("127.0.0.1", port))


SIMULATOR = CameraSimulator()
