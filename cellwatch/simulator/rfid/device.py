"""The RFID simulator as `simulate` and `demo` use it."""

import math
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cellwatch.simulator.device import LOOP_S
from cellwatch.simulator.rfid.bri_reader import BriReader
from cellwatch.simulator.rfid.llrp_reader import LlrpReader, Playback
from cellwatch.simulator.rfid.radio import BAND_EPC
from cellwatch.simulator.rfid.scenes import SCENES, STORIES, shown_reads
from cellwatch.simulator.server import serve_tcp
from ingest.files.rfid import Reads
from ingest.rfid import DOPPLER_STEPS_PER_HZ, PHASE_STEPS


class RfidSimulator:
    @property
    def scenes(self) -> Mapping[str, str]:
        return SCENES

    def write(self, scene: str, seed: int, duration_s: float, path: Path) -> None:
        reads = shown_reads(scene, seed, duration_s)
        steps = (1, PHASE_STEPS / math.tau, DOPPLER_STEPS_PER_HZ, 1, 1)
        numbers = np.rint(reads.values[:, [0, 1, 2, 3, 5]] * steps).astype(int).tolist()
        with path.open("w", encoding="ascii") as file:
            file.write("time_s,epc,rssi,phase,doppler,channel,antenna\n")
            for time_s, epc, row in zip(reads.times_s, reads.epcs, numbers, strict=True):
                file.write(f"{time_s:.6f},{epc},{','.join(map(str, row))}\n")

    @asynccontextmanager
    async def serve(self, scene: str, seed: int, adapter: str, port: int) -> AsyncIterator[dict[str, Any]]:
        reads = shown_reads(scene, seed, LOOP_S)
        # The seed goes into the identities, since no two cells of a site may claim one band.
        band, *others = (f"{epc[:4]}{seed % 2**32:08x}{epc[12:]}" for epc in sorted({BAND_EPC, *reads.epcs}))
        reads = replace(reads, epcs=np.array([band[:12] + epc[12:] for epc in reads.epcs]))
        playback = play(reads, STORIES[scene].unplugged_s if scene in STORIES else math.inf)
        table = {"kind": adapter, "tag": band, "reference_tags": others}
        if adapter == "llrp":
            async with serve_tcp(LlrpReader(playback).attend, port) as bound:
                yield table | {"reader": f"127.0.0.1:{bound}"}
        else:
            async with BriReader(playback).plugged_in() as path:
                yield table | {"port": path}


def play(reads: Reads, unplugged_s: float = math.inf) -> Playback:
    """Over and over, until the plug is pulled."""
    length_s = math.ceil(reads.times_s[-1])

    def between(start_s: float, end_s: float) -> Reads | None:
        if end_s > unplugged_s:
            return None
        loop_s = end_s // length_s * length_s
        part = slice(*reads.times_s.searchsorted([start_s - loop_s, end_s - loop_s]))
        return Reads(reads.times_s[part] + loop_s, reads.values[part], reads.epcs[part])

    return between


SIMULATOR = RfidSimulator()
