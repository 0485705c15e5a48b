"""Whether one core keeps up with ten beds of full ward-radar frames, in bounded memory; and the night log's cost.

Run `python benchmarks/fmcw.py`. The frames are simulated. Exits with 1 if the front end falls behind or grows.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import asyncio
import itertools
import multiprocessing
import resource
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from alerting.night import NightLog
from cellwatch.analysis import offline
from cellwatch.simulator.fmcw.actors import RATE_HZ
from cellwatch.simulator.fmcw.device import save_mat
from cellwatch.simulator.fmcw.scenes import Plot
from cellwatch.simulator.fmcw.ward import LAYOUT
from cellwatch.simulator.seeds import generator
from cellwatch.simulator.server import in_background
from ingest.adapter import Source
from ingest.fmcw import wire
from ingest.fmcw.folder import FmcwFolderConfig, Folder
from ingest.fmcw.streams import FmcwTcpConfig, read_frames
from ingest.framer import Framer
from processors.fmcw.default import DefaultFmcw
from schemas.codec import Codec
from schemas.records import SECOND_US, Frame, now_us

BEDS, SECONDS = 10, 120
WARD = Plot(generator("showing", 1)).rest(SECONDS).stage().ward


def radars(listener: socket.socket) -> None:
    """In a process of its own, so that it is not counted. It sends as fast as it is read."""
    frames = [WARD.raw_frame(number) for number in range(12)]

    def send(connection: socket.socket) -> None:
        connection.sendall(wire.hello(LAYOUT))
        for n in itertools.count():
            try:
                connection.sendall(
                    wire.encode(wire.RawFrame(n, round(n * SECOND_US / RATE_HZ), frames[n % 12]))
                )
            except OSError:
                return

    while True:
        threading.Thread(target=send, args=[listener.accept()[0]], daemon=True).start()


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


async def over_tcp(port: int) -> bool:
    codec, rows, size = Codec(), 0, 0

    def publish(frame: Frame) -> None:
        nonlocal rows, size
        rows, size = rows + len(frame.offsets_us) // 4, size + len(codec.encode(frame))

    config = FmcwTcpConfig.model_validate({"id": "s", "kind": "fmcw-tcp", "address": f"127.0.0.1:{port}"})
    sources = [Source(config, Framer(f"D-{bed}", "s", "fmcw")) for bed in range(BEDS)]
    started_s, peaks_mb = time.process_time(), []
    async with in_background(read_frames(sources, publish)):
        for part in (0.25, 1):
            while rows < part * BEDS * SECONDS * RATE_HZ:
                await asyncio.sleep(0.05)
            peaks_mb.append(peak_mb())
    load = (time.process_time() - started_s) / (rows / RATE_HZ) * BEDS
    print(
        f"TCP, socket to Avro: {BEDS} beds take {load:.1%} of a core; {size / rows * RATE_HZ / 1e3:.0f} kB/s a bed"
    )
    print(
        f"  peak memory {peaks_mb[0]:.0f} MB after {SECONDS // 4} s of frames, {peaks_mb[1]:.0f} MB after {SECONDS} s"
    )
    return load < 1 and peaks_mb[1] - peaks_mb[0] < 20


def cpu_s(work: Callable[[], object]) -> float:
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


def from_folder(path: Path) -> bool:
    frame = WARD.raw_frame(0)
    for number in range(115):
        save_mat(path / f"{number}.mat", frame)
    folder = Folder(
        Source(FmcwFolderConfig(id="s", kind="fmcw-folder", folder=path), Framer("D-1", "s", "fmcw"))
    )
    load = cpu_s(folder.poll) / (115 / RATE_HZ) * BEDS
    print(f".mat folder: {BEDS} beds take {load:.1%} of a core")
    return load < 1


def downstream(path: Path) -> None:
    blocks, rows = list(WARD.blocks()), list[offline.Row]()
    load = cpu_s(lambda: rows.extend(offline.analyze(blocks, DefaultFmcw))) / SECONDS * BEDS
    print(f"default method: {BEDS} beds take {load:.1%} of a core")
    counter, start_us, second = rows[-1].counter, now_us(), 0
    assert counter
    log, used_s = NightLog(path, clock=lambda: start_us / SECOND_US + second), 0.0
    for second in range(SECONDS):
        batch = [replace(counter, cell=f"D-{n}", time_us=start_us + second * SECOND_US) for n in range(1000)]
        used_s += cpu_s(lambda: list(map(log.observe, batch)))  # noqa: B023
    log.close()
    print(f"night log: 1,000 counters a second take {used_s / SECONDS:.1%} of a core")


def main() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener, tempfile.TemporaryDirectory() as folder:
        sender = multiprocessing.Process(target=radars, args=[listener], daemon=True)
        sender.start()
        kept_up = asyncio.run(over_tcp(listener.getsockname()[1]))
        sender.terminate()
        kept_up &= from_folder(Path(folder))
        downstream(Path(folder))
    return 0 if kept_up else 1


if __name__ == "__main__":
    sys.exit(main())
