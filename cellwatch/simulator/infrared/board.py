"""A simulated board, as `simulate` and `demo` use it: on a pseudo-terminal, or on a TCP port like a converter."""

import asyncio
import itertools
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.simulator.device import LOOP_S, write_table
from cellwatch.simulator.infrared.arrays import ARRAYS, Array
from cellwatch.simulator.infrared.optics import RATES_HZ
from cellwatch.simulator.infrared.scenes import STORIES, story_block, until
from cellwatch.simulator.seeds import generator
from cellwatch.simulator.server import in_background, serve_tcp
from cellwatch.simulator.terminal import pseudo_terminal
from ingest.files.recording import Block
from ingest.infrared import Kind
from ingest.infrared.sentences import LETTERS, STEP_C, write_own
from processors.processor import Floats

_BURST_S = 0.2
_ARRAY_STORY = STORIES["arrest"]
_BOOT_JUNK = b"\x00\xf8\x80rst:0x1 (POWERON)\r\n\xfe"


def own_line(kind: Kind, number: int, values: Floats) -> bytes:
    counts = np.rint(values / (STEP_C if kind == "thermopile" else 1)).astype(int).tolist()
    return write_own(LETTERS[kind], number, 1000 * number // RATES_HZ[kind], counts).encode() + b"\r\n"


class InfraredSimulator:
    def __init__(self, kind: Kind) -> None:
        self._kind, self._arrays = kind, ARRAYS if kind == "thermopile" else {}

    @property
    def scenes(self) -> Mapping[str, str]:
        arrays = {name: f"{array.text}. {_ARRAY_STORY.text}" for name, array in self._arrays.items()}
        return {name: story.text for name, story in STORIES.items()} | arrays

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        write_table(path, self._block(scene, seed, duration_s))

    def _block(self, scene: str, seed: int, duration_s: float) -> Block:
        if scene not in self._arrays:
            return story_block(self._kind, scene, seed, duration_s)
        rng = generator("showing", seed)
        return until(self._arrays[scene].watch(rng, _ARRAY_STORY.script(rng, duration_s)), duration_s)

    @asynccontextmanager
    async def serve(self, scene: str, seed: int, adapter: str, port: int) -> AsyncIterator[dict[str, Any]]:
        samples = self._block(scene, seed, LOOP_S).samples.astype(float)
        play = partial(self._play, samples, self._arrays.get(scene))
        if not port:
            with pseudo_terminal() as terminal:
                async with in_background(play(terminal.send)):
                    yield {"kind": adapter, "port": str(terminal.path)}
            return
        writers: set[asyncio.StreamWriter] = set()

        async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            writers.add(writer)
            try:
                while await reader.read(1024):
                    pass
            finally:
                writers.discard(writer)

        def send_to_all(data: bytes) -> None:
            for writer in writers:
                writer.write(data)

        async with serve_tcp(attend, port), in_background(play(send_to_all)):
            yield {"kind": adapter, "port": f"socket://127.0.0.1:{port}"}

    async def _play(self, samples: Floats, array: Array | None, send: Callable[[bytes], None]) -> None:
        def line(number: int) -> bytes:
            values = samples[number % len(samples)]
            return f"{array.printed(values)}\r\n".encode() if array else own_line(self._kind, number, values)

        loop, rate_hz = asyncio.get_running_loop(), array.rate_hz if array else RATES_HZ[self._kind]
        start_s, burst = loop.time(), 1 if array else round(_BURST_S * rate_hz)
        send(_BOOT_JUNK)
        for first in itertools.count(0, burst):
            await asyncio.sleep(start_s + (first + burst) / rate_hz - loop.time())
            send(b"".join(map(line, range(first, first + burst))))


PIR, THERMOPILE = InfraredSimulator("pir"), InfraredSimulator("thermopile")
