"""The FMCW simulator as `simulate` and `demo` use it."""

import asyncio
import itertools
import tempfile
from collections.abc import AsyncIterator, Iterable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.simulator.device import LOOP_S
from cellwatch.simulator.fmcw.actors import RATE_HZ
from cellwatch.simulator.fmcw.scenes import STORIES
from cellwatch.simulator.fmcw.suite import Suite, wav_header
from cellwatch.simulator.fmcw.ward import LAYOUT, Ward
from cellwatch.simulator.seeds import generator
from cellwatch.simulator.server import in_background, serve_tcp
from ingest.files.recording import Block
from ingest.fmcw import wire
from ingest.fmcw.channels import Complexes
from schemas.errors import InputError
from schemas.records import SECOND_US

_MOST_WAITING = 200  # .mat files: half a megabyte each, if nothing reads them
ROOMS = "rooms"


class FmcwSimulator:
    @property
    def scenes(self) -> Mapping[str, str]:
        ward = {name: text for name, (text, _) in STORIES.items()}
        return ward | {ROOMS: "The sound-card radar: someone walks about each room of a suite in turn"}

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        """By the path's ending: .wav, .cwfm for the TCP stream, none for a folder of .mat files, else a table."""
        if scene == ROOMS or path.suffix.lower() == ".wav":
            suite = _suite(scene, seed, duration_s)
            _write(path, itertools.chain([wav_header(suite.seconds)], suite.audio()))
            return
        ward, frames = _ward(scene, seed, duration_s), round(duration_s * RATE_HZ)
        if path.suffix.lower() == ".cwfm":
            _write(path, itertools.chain([wire.hello(LAYOUT)], (_on_wire(ward, n) for n in range(frames))))
        elif not path.suffix:
            path.mkdir(exist_ok=True)
            for number in range(frames):
                save_mat(path / f"frame{number}.mat", ward.raw_frame(number))
        else:
            _write_table(path, ward.blocks(), duration_s)

    @asynccontextmanager
    async def serve(self, scene: str, seed: int, adapter: str, port: int) -> AsyncIterator[dict[str, Any]]:
        loop = asyncio.get_running_loop()
        started_s: float | None = None

        async def due(rate_hz: float) -> AsyncIterator[int]:
            """The scene starts with the first listener, who has to see the breathing first, and then runs on."""
            nonlocal started_s
            started_s = started_s or loop.time()
            for number in itertools.count(int((loop.time() - started_s) * rate_hz)):
                await asyncio.sleep(max(0, started_s + (number + 1) / rate_hz - loop.time()))
                yield number

        async def send_audio(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            seconds = itertools.chain.from_iterable(suite.audio() for _ in itertools.count())
            writer.write(wav_header(None))
            async for _number in due(1):
                writer.write(next(seconds))
                await writer.drain()

        async def send_frames(_: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            writer.write(wire.hello(LAYOUT))
            async for number in due(RATE_HZ):
                writer.write(_on_wire(ward, number))
                await writer.drain()

        async def drop_files(folder: Path) -> None:
            async for number in due(RATE_HZ):
                save_mat(folder / f"frame{number}.mat", ward.raw_frame(number % ward.frames))
                (folder / f"frame{number - _MOST_WAITING}.mat").unlink(missing_ok=True)

        if adapter == "fmcw-wav":
            suite = _suite(scene, seed, 180)
            async with serve_tcp(send_audio, port) as bound:
                room = (
                    {"method": "room", "walls_m": suite.walls_m.round(2).tolist()} if scene == ROOMS else {}
                )
                yield {"kind": adapter, "address": f"127.0.0.1:{bound}"} | room
            return
        ward = _ward(scene, seed, LOOP_S)
        # So that a demo need not wait ten minutes.
        hurried = {"out_of_bed_s": 20} if scene == "bed-exit" else {}
        if adapter == "fmcw-tcp":
            async with serve_tcp(send_frames, port) as bound:
                yield {"kind": adapter, "address": f"127.0.0.1:{bound}"} | hurried
        else:
            with tempfile.TemporaryDirectory(prefix="cellwatch-frames-") as folder:
                async with in_background(drop_files(Path(folder))):
                    yield {"kind": adapter, "folder": folder, "after_reading": "delete"} | hurried


def save_mat(path: Path, frame: Complexes) -> None:
    from scipy.io import savemat

    variables = {"Smat": frame.astype(complex), "Freq": LAYOUT.frequencies_hz, "TxRxPairs": LAYOUT.pairs}
    savemat(path, variables)


def _ward(scene: str, seed: int, duration_s: float) -> Ward:
    if scene == ROOMS:
        raise InputError(f"the scene {ROOMS} is the sound-card radar's; serve it with --kind fmcw-wav")
    return STORIES[scene][1](generator("showing", seed), duration_s).ward


def _suite(scene: str, seed: int, duration_s: float) -> Suite:
    if scene not in (ROOMS, "sleeper"):
        raise InputError(f"the sound-card radar has two scenes, {ROOMS} and sleeper")
    return Suite(generator("showing", seed), duration_s, walking=scene == ROOMS)


def _on_wire(ward: Ward, number: int) -> bytes:
    return wire.encode(
        wire.RawFrame(number, round(number * SECOND_US / RATE_HZ), ward.raw_frame(number % ward.frames))
    )


def _write(path: Path, parts: Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines(parts)


def _write_table(path: Path, blocks: Iterable[Block], duration_s: float) -> None:
    with path.open("w", encoding="utf-8") as file:
        for block in itertools.takewhile(lambda block: block.times_s[0] < duration_s, blocks):
            if not file.tell():
                file.write(",".join(["time_s", *block.channels]) + "\n")
            rows = np.column_stack((block.times_s, 10_000 * block.samples))[block.times_s < duration_s]
            np.savetxt(file, rows, ["%.4f", *["%.0f"] * len(block.channels)], ",")


SIMULATOR = FmcwSimulator()
