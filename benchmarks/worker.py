"""What a worker's time and memory go on. The data is simulated. Linux only.

python benchmarks/worker.py methods   # a cell-second of `default` against `published`
python benchmarks/worker.py cells     # 100 to 1,000 cells
python benchmarks/worker.py week      # one cell's memory over seven days
"""

import argparse
import ctypes
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from multiprocessing import get_context
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from cellwatch.simulator.doppler.scenes import story_block
from ingest.files.recording import Block, to_frames
from ingest.framer import Framer
from processors.agents.stages import CellPlan, CellStage, SensorPlan, SensorStage
from processors.doppler.methods import METHODS
from schemas.records import Frame, Record, State

SCENE_S, PEOPLE, FETCH = 600, 10, 100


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


def detector(cells: dict[str, CellPlan]) -> Callable[[Sequence[Frame]], list[Record]]:
    """It takes a fetch of frames."""
    sensors, monitors = SensorStage(cells, {}), CellStage(cells, {}, lambda _: 0)

    def detect(fetch: Sequence[Frame]) -> list[Record]:
        found: list[Record] = []
        for records in sensors.handle_all(fetch, fetch[0].time_us, lambda _: None):
            if isinstance(records, Exception):
                raise records
            found += records
        return found + [
            out for s in found if isinstance(s, State) for out in monitors.handle(s, 0, s.time_us)
        ]

    return detect


def resident_mb() -> float:
    ctypes.CDLL(None).malloc_trim(0)  # or what the simulator freed would hide the growth
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def cost(count: int, seconds: int, method: str = "default", fetch: int = FETCH) -> tuple[float, float]:
    """Milliseconds for each cell-second, and kilobytes for each cell."""
    cells, work = plans(count, method), list(frames(plans(count), seconds))
    detector(cells)(work[:1])  # whatever is imported or designed once
    detect, before_mb, start_s = detector(cells), resident_mb(), time.process_time()
    for first in range(0, len(work), fetch):
        detect(work[first : first + fetch])
    return (time.process_time() - start_s) * 1000 / count / seconds, (
        resident_mb() - before_mb
    ) * 1000 / count


def methods() -> None:
    for method, count, fetch in (("default", FETCH, FETCH), ("default", PEOPLE, 1), ("published", PEOPLE, 1)):
        print(
            f"{method}, {fetch} frames at a time: {cost(count, 120, method, fetch)[0]:.2f} ms a cell-second"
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
        detect([frame])
        if number % 28_800 == 0:
            print(f"day {number // 28_800}: {resident_mb():.1f} MB", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (methods, cells, week)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
