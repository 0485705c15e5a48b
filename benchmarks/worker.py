"""What a worker's time and memory go on. The data is simulated. Linux only.

python benchmarks/worker.py methods   # a cell-second of `default` against `published`
python benchmarks/worker.py faust     # a worker against agents that compute nothing, on Apache Kafka
python benchmarks/worker.py cells     # 100 to 1,000 cells
python benchmarks/worker.py week      # one cell's memory over seven days
"""

import argparse
import asyncio
import ctypes
import os
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cellwatch.bus.admin import ensure_topics
from cellwatch.bus.broker import local_broker
from cellwatch.bus.clients import KafkaOutbox
from cellwatch.bus.cluster import Cluster
from cellwatch.bus.connection import topic_settings
from cellwatch.simulator.doppler.scenes import story_block
from cellwatch.simulator.server import in_background
from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.agents import app
from processors.agents.stages import CellPlan, CellStage, SensorPlan, SensorStage
from processors.doppler.methods import METHODS
from schemas.codec import Codec
from schemas.records import SECOND_US, Counter, Frame, Record, State, now_us

SCENE_S, PEOPLE = 600, 10


@cache
def scene(person: int) -> Block:
    return story_block("ordinary", person % PEOPLE, SCENE_S)


def plans(count: int, method: str = "default") -> dict[str, CellPlan]:
    plan = CellPlan("standard", {"wall": SensorPlan("doppler", method, METHODS[method], {})})
    return {f"C-{number}": plan for number in range(count)}


def frames(cells: Iterable[str], seconds: int, start_us: int = 0) -> Iterator[Frame]:
    """Three seconds of each cell in turn. A cell that outlasts its scene goes on to the next person's."""

    def blocks(first: int) -> Iterator[Block]:
        for turn in range(seconds // SCENE_S + 1):
            block = scene((first + turn) % PEOPLE)
            for row in range(0, len(block.times_s), 120):
                rows = slice(row, row + 120)
                yield replace(
                    block, times_s=block.times_s[rows] + turn * SCENE_S, samples=block.samples[rows]
                )

    streams = [
        to_frames(blocks(n), Framer(cell, "wall", "doppler"), start_us, 3) for n, cell in enumerate(cells)
    ]
    return (next(stream) for _ in range(seconds // 3) for stream in streams)


def detector(cells: dict[str, CellPlan]) -> Callable[[Frame], list[Record]]:
    sensors, monitors = SensorStage(cells, {}), CellStage(cells, {}, lambda _: 0)

    def detect(frame: Frame) -> list[Record]:
        found = list(sensors.handle(frame, 0, frame.time_us))
        return found + [
            out for s in found if isinstance(s, State) for out in monitors.handle(s, 0, s.time_us)
        ]

    return detect


def resident_mb() -> float:
    ctypes.CDLL(None).malloc_trim(0)  # or what the simulator freed would hide the growth
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def cost(count: int, seconds: int, method: str = "default") -> tuple[float, float]:
    """Milliseconds for each cell-second, and kilobytes for each cell."""
    cells, work = plans(count, method), list(frames(plans(count), seconds))
    detector(cells)(work[0])  # whatever is imported or designed once
    detect, before_mb, start_s = detector(cells), resident_mb(), time.process_time()
    for frame in work:
        detect(frame)
    return (time.process_time() - start_s) * 1000 / count / seconds, (
        resident_mb() - before_mb
    ) * 1000 / count


def methods() -> None:
    default_ms, published_ms = (cost(PEOPLE, 300, method)[0] for method in ("default", "published"))
    print(
        f"default {default_ms:.2f} ms, published {published_ms:.2f} ms, ratio {default_ms / published_ms:.3f}"
    )


def cells() -> None:
    for count in (100, 300, 1000):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            print(
                "{} cells: {:.2f} ms a cell-second, {:.0f} kB a cell".format(
                    count, *fresh.submit(cost, count, 81).result()
                )
            )


def week() -> None:
    detect = detector(plans(1))
    for number, frame in enumerate(frames(plans(1), 7 * 86_400), 1):
        detect(frame)
        if number % 28_800 == 0:
            print(f"day {number // 28_800}: {resident_mb():.1f} MB", flush=True)


class Counting(KafkaOutbox):
    counters, first_s = 0, 0.0

    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        self.counters += isinstance(record, Counter)
        if not self.first_s and isinstance(record, State):
            self.first_s = time.monotonic()
        super().send(record, partition, topic)


class Idle:
    """In place of both stages: gives each record's usual answer, made beforehand."""

    answers: dict[tuple[type, str], list[Record]]

    def __init__(self, *_: object) -> None: ...

    def handle(self, record: Record, *_: object) -> list[Record]:
        return self.answers.get((type(record), getattr(record, "cell", "")), [])


async def _drain(site: dict[str, CellPlan], cluster: Cluster, counters: int) -> float:
    """Frames a second, from the first result until nearly every counter is out."""

    async def never() -> AsyncIterator[dict[str, CellPlan]]:
        yield await asyncio.Future()

    outbox = Counting(cluster, Codec())
    wiring = app.Wiring(
        cluster.bootstrap,
        app.Login(),
        Path(tempfile.gettempdir()) / "cellwatch-benchmark",
        6,
        ["doppler"],
        Codec(),
        outbox,
        lambda: None,
    )
    async with in_background(app.run(site, never(), wiring)):
        while outbox.counters < 0.98 * counters:
            await asyncio.sleep(0.05)
        return outbox.counters / 3 / (time.monotonic() - outbox.first_s)


def frame_rate(idle: bool) -> float:
    site = plans(300)
    with tempfile.TemporaryDirectory() as folder, local_broker(Path(folder)) as broker:
        cluster = Cluster(broker.bootstrap)
        ensure_topics(cluster, topic_settings(), 6)
        outbox, work = KafkaOutbox(cluster, Codec()), list(frames(site, 120, now_us() + 600 * SECOND_US))
        for frame in work:
            outbox.send(frame)
        outbox.flush(60)
        if not idle:
            return asyncio.run(_drain(site, cluster, 3 * len(work)))
        detect = detector(plans(1))
        usual = [detect(frame) for frame in frames(plans(1), 90)][-1]
        Idle.answers = {}
        for cell in site:
            answer = [replace(record, cell=cell) for record in usual]
            Idle.answers[Frame, cell] = [record for record in answer if not isinstance(record, Counter)]
            Idle.answers[State, cell] = answer[-1:]
        with patch.object(app, "SensorStage", Idle), patch.object(app, "CellStage", Idle):
            return asyncio.run(_drain(site, cluster, 3 * len(work)))


def faust() -> None:
    rates = []
    for idle in (False, True):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            rates.append(fresh.submit(frame_rate, idle).result())
    print(
        "frames a second: worker {:.0f}, idle agents {:.0f}, ratio {:.2f}".format(*rates, rates[0] / rates[1])
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, faust, cells, week)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
