"""A whole site in real time on Apache Kafka: how soon frames become counters, and what each role costs.

    python benchmarks/facility.py --cells 1000          # frames published as an adapter would
    python benchmarks/facility.py --cells 500 --http    # through the real HTTP poller, without arrests
    python benchmarks/facility.py --cells 500 --hogs 8  # beside programs that take every core

The data is simulated. The load and the measuring share the machine with the site. Linux only.
"""

import argparse
import asyncio
import bisect
import math
import os
import re
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import AsyncExitStack, closing
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import arrests
import numpy as np
import tomli_w
from arrests import Pager
from numpy.typing import NDArray

from cellwatch.runtime import processes
from cellwatch.simulator.doppler.firmware import PACKET_SAMPLES, HttpFirmware
from cellwatch.simulator.doppler.scenes import story_block
from cellwatch.simulator.doppler.unit import play
from cellwatch.simulator.server import in_background, serve_http, serve_tcp
from cellwatch.site.connection import KafkaBus, keep_connecting
from cellwatch.site.model import load
from ingest import rcr
from ingest.framer import Framer
from schemas import topics
from schemas.records import SECOND_US, Counter, Frame, now_us

RATE_HZ, PEOPLE, SETTLING_S = 40, 20, 45
WATCHED = 10  # every tenth cell is timed; decoding them all would cost as much as the alerting role
ARRESTED = 2 * WATCHED  # every twentieth stops breathing again and again
Scenes = list[NDArray[np.int64]]


async def publish(bus: KafkaBus, cells: list[str], scenes: Scenes, pager: Pager) -> None:
    """Each cell's packet is sent when its last sample is due, and the cells are spread over a packet's time."""
    framers, packet_us = (
        [Framer(cell, "wall", "doppler") for cell in cells],
        PACKET_SAMPLES * SECOND_US // RATE_HZ,
    )
    offsets_us, start_us, sent = np.arange(PACKET_SAMPLES) * (SECOND_US // RATE_HZ), now_us() - packet_us, 0
    stopping = arrests.scene(RATE_HZ)
    while True:
        while (first_us := start_us + sent * packet_us // len(cells)) + offsets_us[-1] <= now_us():
            packet, number = divmod(sent, len(cells))
            rows = np.arange(PACKET_SAMPLES) + packet * PACKET_SAMPLES
            samples = scenes[number % PEOPLE].take(rows, 0, mode="wrap")
            if number % ARRESTED == 0:
                rows = (rows + number * 997) % len(stopping)
                samples = stopping[rows]
                for offset_us in offsets_us[rows == arrests.BREATHES_S * RATE_HZ].tolist():
                    pager.stops_us.append((cells[number], first_us + offset_us))
            bus.outbox.send(
                framers[number].frame(first_us + offsets_us, samples, rcr.CHANNELS, rcr.ATTRIBUTES)
            )
            sent += 1
        await asyncio.sleep(0.02)


async def time_counters(bus: KafkaBus, cells: list[str], seconds: float, pager: Pager) -> NDArray[np.float64]:
    """For each second of each watched cell: from the end of the frame that completed it until its counter is here."""
    keys = {cell.encode() for cell in cells[::WATCHED]}
    ends_us: dict[str, list[int]] = defaultdict(list)
    arrivals: list[tuple[str, int, int]] = []
    names = [topics.frames("doppler").name, topics.COUNTERS.name]
    with closing(bus.inbox(names, keep=keys.__contains__)) as inbox:
        end_s, from_us = time.monotonic() + seconds, now_us()
        while time.monotonic() < end_s:
            for record in inbox.poll(0):
                if isinstance(record, Frame) and record.samples:
                    ends_us[record.cell].append(int(record.unpack()[0][-1]))
                elif isinstance(record, Counter) and record.level == "not_monitored":
                    pager.unwatched_us[record.cell].append(now_us())
                elif isinstance(record, Counter):
                    arrivals.append((record.cell, record.time_us, now_us()))
            await asyncio.sleep(0.03)
    delays_s = []
    for cell, time_us, arrived_us in arrivals:
        end_us = next(iter(ends_us[cell][bisect.bisect_left(ends_us[cell], time_us) :][:1]), math.inf)
        if end_us <= arrived_us:
            delays_s.append((arrived_us - end_us) / SECOND_US)
    pager.report(ends_us, from_us + SECOND_US)
    return np.array(delays_s)


def usage(log: Path) -> dict[str, tuple[float, float]]:
    """CPU seconds and resident megabytes of each role."""
    found: dict[str, tuple[float, float]] = defaultdict(lambda: (0, 0))
    for role, process in [*re.findall(r"started (\w+), process (\d+)", log.read_text()), ("load", "self")]:
        if Path(f"/proc/{process}").exists():
            fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
            cpu_s = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
            found[role] = (
                found[role][0] + cpu_s,
                found[role][1] + int(fields[21]) * os.sysconf("SC_PAGESIZE") / 1e6,
            )
    return found


async def measure(options: argparse.Namespace, folder: Path, stack: AsyncExitStack) -> None:
    cells = [f"C-{number}" for number in range(options.cells)]
    scenes = [story_block("ordinary", seed, 900).samples.astype(np.int64) for seed in range(PEOPLE)]
    tables = []
    for number, cell in enumerate(cells):
        sensor = {"id": "wall", "kind": "external", "sensor": "doppler"}
        if options.http:
            own = np.array([number // PEOPLE, 0])  # cells with the same samples are not believed
            firmware = HttpFirmware(play(scenes[number % PEOPLE] + own, loop=True), RATE_HZ)
            port = await stack.enter_async_context(serve_tcp(firmware.answer))
            sensor = {"id": "wall", "kind": "rcr-http", "url": f"http://127.0.0.1:{port}/"}
            await asyncio.sleep(PACKET_SAMPLES / RATE_HZ / len(cells))  # real units are not in step
        profile = arrests.PROFILE if number % ARRESTED == 0 else "standard"
        tables.append({"id": cell, "profile": profile, "sensors": [sensor]})
    os.environ["HOOK_SECRET"], pager = "whsec_" + os.urandom(16).hex(), Pager()
    hook = await stack.enter_async_context(serve_http(pager.receive))
    site = {
        "site": {"name": "Benchmark", "workers": options.workers},
        "web": {"listen": f"127.0.0.1:{processes.free_port()}"},
        "kafka": {"partitions": options.partitions},
        "cells": tables,
        "routes": [{"kind": "webhook", "url": hook, "secret_env": "HOOK_SECRET"}],
    }
    if options.archive:
        (folder / "archive.key").write_text(os.urandom(32).hex())
        site["archive"] = {"secret_file": "archive.key"}
    site_file, log = folder / "site.toml", folder / "log"
    site_file.write_text(tomli_w.dumps(site))
    running = processes.spawn(
        processes.cellwatch_command("run", site_file), stack.enter_context(log.open("wb"))
    )
    stack.callback(processes.stop, [running], 30)
    bus = await asyncio.to_thread(keep_connecting, load(site_file))
    await asyncio.sleep(10)
    if not options.http:
        await stack.enter_async_context(in_background(publish(bus, cells, scenes, pager)))
    hogs = [processes.spawn([sys.executable, "-c", "while True: pass"]) for _ in range(options.hogs)]
    stack.callback(processes.stop, hogs, 5)
    await asyncio.sleep(SETTLING_S)

    before, delays_s = usage(log), await time_counters(bus, cells, options.seconds, pager)
    due = len(cells[::WATCHED]) * options.seconds
    print(f"{len(cells)} cells, {options.workers} workers, {options.seconds} s, {os.cpu_count()} cores")
    print(f"seconds monitored: {len(delays_s) / due:.1%}; within 1 s: {np.mean(delays_s <= 1):.2%}")
    print(
        "delay, s: median {:.2f}, 99 % {:.2f}, longest {:.2f}".format(*np.percentile(delays_s, [50, 99, 100]))
    )
    print(
        "median delay in each fifth of the run, s:",
        *(f"{np.median(part):.2f}" for part in np.array_split(delays_s, 5)),
    )
    print(f"restarts: {log.read_text().count('starting it again')}")
    print(*re.findall(r"(?:no longer )?overloaded.*judging.*", log.read_text()), sep="\n")
    for role, (cpu_s, megabytes) in usage(log).items():
        print(f"{role:10}{(cpu_s - before[role][0]) / options.seconds:6.2f} cores{megabytes:7.0f} MB")


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=1000)
    parser.add_argument("--seconds", type=int, default=600)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--partitions", type=int, default=2, help="each costs the broker requests of its own")
    parser.add_argument("--hogs", type=int, default=0, help="programs that each want a whole core")
    parser.add_argument("--http", action="store_true")
    parser.add_argument("--archive", action="store_true", help="with the archive role, encrypted")
    async with AsyncExitStack() as stack:
        await measure(parser.parse_args(), Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)


if __name__ == "__main__":
    asyncio.run(main())
