"""A worker's frame rate against agents that pass the same messages and compute nothing, on Apache Kafka.

    python benchmarks/agents.py

They are a bare confluent-kafka loop, Quix Streams, and the worker with its detection taken out. Each still
decodes and encodes every record. The data is simulated.
"""

import argparse
import asyncio
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any
from unittest.mock import patch

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from worker import detector, frames, plans

from cellwatch.bus.admin import ensure_topics
from cellwatch.bus.broker import local_broker
from cellwatch.bus.clients import KafkaOutbox
from cellwatch.bus.cluster import Cluster
from cellwatch.bus.topics import topic_settings
from cellwatch.runtime.processes import collect_garbage_seldom
from cellwatch.simulator.server import in_background
from processors.agents import app
from processors.agents.stages import CellPlan
from schemas.codec import Codec
from schemas.records import SECOND_US, Counter, Frame, Record, State, now_us

SITE, SECONDS, FRAME_S, PARTITIONS = plans(300), 180, 3, 6
_LONGEST_S = 600
Answers = dict[tuple[type, str], list[Record]]


class Counting(KafkaOutbox):
    counters, first_s = 0, 0.0

    def note(self, record: Record) -> None:
        self.counters += isinstance(record, Counter)
        if not self.first_s and isinstance(record, State):
            self.first_s = time.monotonic()

    def send(self, record: Record, partition: int | None = None, topic: str | None = None) -> None:
        self.note(record)
        super().send(record, partition, topic)


def usual_answers() -> Answers:
    """What the worker sends for a frame and for a state, for each cell."""
    detect, answers = detector(plans(1)), Answers()
    usual = [detect([frame]) for frame in frames(plans(1), 90)][-1]
    for cell in SITE:
        answer = [replace(record, cell=cell) for record in usual]
        answers[Frame, cell] = [record for record in answer if not isinstance(record, Counter)]
        answers[State, cell] = answer[-1:]
    return answers


async def worker(wiring: app.Wiring, _: Counting) -> None:
    async def never() -> AsyncIterator[dict[str, CellPlan]]:
        yield await asyncio.Future()

    await app.run(SITE, never(), wiring)


async def worker_without_detection(wiring: app.Wiring, outbox: Counting) -> None:
    answers = usual_answers()

    class Idle:
        left_out = ()

        def __init__(self, *_: object) -> None: ...

        def by_need(self, *_: object) -> list[str]:
            return []

        def handle(self, record: Record, *_: object) -> list[Record]:
            return answers.get((type(record), getattr(record, "cell", "")), [])

        def handle_all(self, records: list[Record], *_: object) -> list[list[Record]]:
            return [self.handle(record) for record in records]

    with patch.object(app, "SensorStage", Idle), patch.object(app, "CellStage", Idle):
        await worker(wiring, outbox)


Agents = Callable[[app.Wiring, Counting], Coroutine[Any, Any, None]]


async def drain(agents: Agents, cluster: Cluster, folder: Path) -> float:
    """Frames a second, from the first result until nearly every counter is out."""
    collect_garbage_seldom()
    codec = Codec()
    outbox = Counting(cluster, codec)
    wiring = app.Wiring(
        cluster.bootstrap, app.Login(), folder, PARTITIONS, ["doppler"], codec, outbox, outbox, lambda: None
    )
    async with asyncio.timeout(_LONGEST_S), in_background(agents(wiring, outbox)):
        while outbox.counters < 0.98 * len(SITE) * SECONDS:
            await asyncio.sleep(0.05)
        return outbox.counters / FRAME_S / (time.monotonic() - outbox.first_s)


def pass_on(python: str, loop: str, cluster: Cluster, folder: Path) -> float:
    """One of the loops of passing.py, which may need another environment."""
    codec, answers = Codec(), folder / "answers.json"
    usual = {
        f"{kind.__name__}/{cell}": [codec.encode(r).hex() for r in records]
        for (kind, cell), records in usual_answers().items()
    }
    answers.write_text(json.dumps(usual))
    command = [
        python,
        str(Path(__file__).with_name("passing.py")),
        loop,
        cluster.bootstrap,
        str(answers),
        str(round(0.98 * len(SITE) * SECONDS)),
    ]
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).resolve().parent.parent)}
    return float(subprocess.check_output(command, cwd=folder, env=environment).split()[-1]) / FRAME_S


def frame_rate(agents: Agents | tuple[str, str]) -> float:
    with tempfile.TemporaryDirectory() as folder, local_broker(Path(folder)) as broker:
        cluster = Cluster(broker.bootstrap)
        ensure_topics(cluster, topic_settings(), PARTITIONS)
        outbox = KafkaOutbox(cluster, Codec())
        for frame in frames(SITE, SECONDS, now_us() + 600 * SECOND_US):
            outbox.send(frame)
        outbox.flush(60)
        if isinstance(agents, tuple):
            return pass_on(*agents, cluster, Path(folder))
        return asyncio.run(drain(agents, cluster, Path(folder) / "faust"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--quix", metavar="PYTHON", help="of an environment with quixstreams, fastavro and numpy"
    )
    parser.add_argument("--rounds", type=int, default=5, help="a shared host's speed wanders between them")
    options = parser.parse_args()
    runs: dict[str, Agents | tuple[str, str]] = {"worker": worker, "bare loop": (sys.executable, "bare")}
    if options.quix:
        runs["Quix Streams"] = (options.quix, "quix")
    runs["worker without detection"] = worker_without_detection
    rates: dict[str, list[float]] = {name: [] for name in runs}
    for _ in range(options.rounds):
        for name, agents in runs.items():
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                rates[name].append(fresh.submit(frame_rate, agents).result())
    for name, own in rates.items():
        ratios = [ours / theirs for ours, theirs in zip(rates["worker"], own, strict=True)]
        print(
            f"{name:25}{median(own):6.0f} frames a second;"
            f" the worker's ratio {median(ratios):.2f}, from {min(ratios):.2f} to {max(ratios):.2f}"
        )


if __name__ == "__main__":
    main()
