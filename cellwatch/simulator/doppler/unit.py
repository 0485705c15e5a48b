"""The Doppler simulator as `simulate` and `demo` use it."""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cellwatch.runtime.processes import free_port
from cellwatch.simulator.device import LOOP_S, write_table
from cellwatch.simulator.doppler.firmware import HttpFirmware, Samples, send_datagrams
from cellwatch.simulator.doppler.scenes import STORIES, story_block
from cellwatch.simulator.server import in_background, serve_tcp

_RATES_HZ = {"rcr-http": 38.5, "rcr-udp": 97.0}  # neither firmware keeps its nominal rate


class DopplerSimulator:
    @property
    def scenes(self) -> Mapping[str, str]:
        return {name: story.text for name, story in STORIES.items()}

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        write_table(path, story_block(scene, seed, duration_s), ("%.3f", "%d", "%d"))

    @asynccontextmanager
    async def serve(self, scene: str, seed: int, adapter: str, port: int) -> AsyncIterator[dict[str, Any]]:
        rate_hz = _RATES_HZ[adapter]
        counts = story_block(scene, seed, LOOP_S, rate_hz=rate_hz).samples.astype(np.int64)
        samples = play(counts, loop=STORIES[scene].unplugged_s is None)
        if adapter == "rcr-http":
            async with serve_tcp(HttpFirmware(samples, rate_hz).answer, port) as bound:
                yield {"kind": adapter, "url": f"http://127.0.0.1:{bound}/"}
        else:
            port = port or free_port()
            async with in_background(send_datagrams(samples, rate_hz, port, as_text=seed % 2 == 1)):
                yield {"kind": adapter, "listen": f"127.0.0.1:{port}"}


def play(counts: NDArray[np.int64], loop: bool) -> Samples:
    return lambda first, end: (
        counts.take(range(first, end), 0, mode="wrap") if loop or end <= len(counts) else None
    )


SIMULATOR = DopplerSimulator()
