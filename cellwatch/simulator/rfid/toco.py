"""A Series 50 fetal monitor beside the band, on the pregnant mannequin of protocol P9."""

import asyncio
import itertools
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import numpy as np

from cellwatch.simulator.rfid.scenes import CONTRACTION_S, protocol_scene
from cellwatch.simulator.seeds import generator
from cellwatch.simulator.server import in_background
from cellwatch.simulator.terminal import Terminal, pseudo_terminal
from ingest.files.recording import Block
from ingest.toco import CHANNELS, RATE_HZ, series50
from processors.processor import Floats

_ON, _GOOD_SIGNAL, _ULTRASOUND, _EXTERNAL = 0x0001, 0x4000, 0x0020, 0x02


def trace(seed: int) -> Block:
    """What goes with the band of `cellwatch simulate p9 --sensor rfid` and the same seed."""
    rng = generator("showing", seed)
    scene = protocol_scene(rng, "p9")
    times_s = np.arange(round(scene.wearer.duration_s * RATE_HZ)) / RATE_HZ
    toco = rng.uniform(8, 20) + rng.normal(0, 0.7, len(times_s))
    for start_s in scene.contractions_s:
        toco += rng.uniform(40, 70) * np.sin(np.pi * np.clip((times_s - start_s) / CONTRACTION_S, 0, 1))
    fetal = 140 + 5 * np.sin(times_s / 3) + rng.normal(0, 1, len(times_s))
    none = np.full(len(times_s), np.nan)
    return Block(
        times_s, np.column_stack((np.rint(2 * toco) / 2, np.rint(4 * fetal) / 4, none, none)), CHANNELS
    )


def block_of(rows: Floats) -> bytes:
    """One second of CHANNELS as the monitor sends it."""
    hearts = [0 if np.isnan(bpm) else round(4 * bpm) | _GOOD_SIGNAL for bpm in rows[:, 1:].T.ravel()]
    toco = [round(2 * value) for value in rows[:, 0]]
    return series50.LAYOUT.pack(series50.SAMPLES, _ON, *hearts, *toco, _ULTRASOUND, _EXTERNAL, 0)


class Monitor:
    """Sends a block each second from GO until HALT, over and over. It counts echoes, and needs none."""

    def __init__(self, samples: Floats) -> None:
        self._seconds = samples.reshape(-1, RATE_HZ, len(CHANNELS))
        self.is_sending, self.echoes = False, 0

    async def _attend(self, terminal: Terminal) -> None:
        loop, deframer, sent = asyncio.get_running_loop(), series50.Deframer(), b""
        start_s = loop.time()
        for number, rows in enumerate(itertools.cycle(self._seconds), 1):
            await asyncio.sleep(start_s + number - loop.time())
            with suppress(BlockingIOError):
                for block in deframer.push(os.read(terminal.descriptor, 4096)):
                    self.is_sending = {series50.GO: True, series50.HALT: False}.get(block, self.is_sending)
                    self.echoes += block == sent
            if self.is_sending:
                terminal.send(series50.frame(sent := block_of(rows)))

    @asynccontextmanager
    async def plugged_in(self) -> AsyncIterator[str]:
        """Yields the port's path."""
        with pseudo_terminal() as terminal:
            async with in_background(self._attend(terminal)):
                yield str(terminal.path)
