"""One device behind two cells vouches for neither."""

import asyncio

import numpy as np
import pytest

from cellwatch import sensors
from cellwatch.roles.ingest import Devices
from ingest.framer import Framer
from ingest.rcr.http import RcrHttpConfig
from ingest.twins import TwinGuard


def breathing(seed, rate_hz, width=2, seconds=90):
    times_s = np.arange(seconds * rate_hz) / rate_hz
    noise = np.random.default_rng(seed).normal(size=(len(times_s), width))
    return np.rint(500 + 20 * np.sin(1.5 * times_s)[:, None] + noise)


def play(streams, rate_hz, configs=()):
    """Each cell's samples and rows to a frame. Returns the times at which each cell was not believed."""
    now_s, out, frames = 0, [], []
    guard = TwinGuard(out.append, lambda: now_s)
    guard.follow(configs)
    for cell, (samples, size) in streams.items():
        framer = Framer(cell, "s", "any")
        for start in range(0, len(samples), size):
            rows = np.arange(start, min(start + size, len(samples)))
            channels = list(map(str, range(samples.shape[1])))
            frames.append(
                (rows[-1] / rate_hz, framer.frame(rows * 10**6 // rate_hz, samples[rows], channels))
            )
    for time_s, frame in sorted(frames, key=lambda pair: pair[0]):
        now_s = time_s
        guard.publish(frame)
    assert len(out) == len(frames)
    assert all("same samples" in frame.detail and not frame.samples for frame in out if frame.health != "ok")
    return {c: [f.time_us / 1e6 for f in out if f.cell == c and f.health != "ok"] for c in streams}


@pytest.mark.parametrize(
    ("rate_hz", "width", "sizes"), [(40, 2, (120, 120)), (8, 1, (7, 9)), (10, 64, (10, 3))]
)
def test_two_cells_with_the_same_samples_are_both_not_monitored_however_the_frames_are_cut(
    rate_hz, width, sizes
):
    same, own = breathing(1, rate_hz, width), breathing(2, rate_hz, width)
    refused = play({"a": (same, sizes[0]), "b": (same[5:], sizes[1]), "c": (own, sizes[0])}, rate_hz)
    assert refused["c"] == []
    for cell in "ab":
        assert refused[cell][0] < 10
        assert refused[cell][-1] > 88
        assert np.diff(refused[cell]).max() < 3.1


def test_a_lease_that_is_swapped_and_given_back():
    first, second = breathing(1, 40, seconds=150), breathing(2, 40, seconds=150)
    second[1200:3600] = first[1200:3600]
    for times_s in play({"a": (first, 120), "b": (second, 120)}, 40).values():
        assert 30 < times_s[0] < 45
        assert 90 < times_s[-1] < 115


@pytest.mark.parametrize("pattern", [[1023], [500, 501], [np.nan]])
def test_units_that_are_dead_in_the_same_way_are_left_to_the_method(pattern):
    dead = np.resize(np.array(pattern, float), (2400, 1))
    assert play({"a": (dead, 120), "b": (dead, 120)}, 40) == {"a": [], "b": []}


@pytest.mark.parametrize(("host", "same"), [("localhost:1", True), ("[::1]:1", True), ("localhost:2", False)])
def test_two_spellings_of_one_address_are_twins_from_the_first_frame(host, same):
    configs = [
        (cell, RcrHttpConfig(id="s", kind="rcr-http", url=f"http://{address}/"))
        for cell, address in (("a", "127.0.0.1:1"), ("b", host))
    ]
    refused = play({"a": (breathing(1, 40), 120), "b": (breathing(2, 40), 120)}, 40, configs)
    assert len(refused["a"]) == len(refused["b"]) == (30 if same else 0)


@pytest.mark.live
async def test_the_ingest_role_believes_neither_cell_of_one_unit():
    frames = asyncio.Queue()
    async with sensors.get("doppler").simulator.serve("sleeper", 1, "rcr-http", 0) as table:
        devices, refused = Devices(frames.put_nowait), {}
        configs = {cell: RcrHttpConfig(id="s", kind="rcr-http", url=table["url"] + cell) for cell in "ab"}
        await devices.follow({(c.kind, c.device()): [(cell, c)] for cell, c in configs.items()})
        async with asyncio.timeout(90):
            while len(refused) < 2:
                if "same samples" in ((frame := await frames.get()).detail or ""):
                    refused[frame.cell] = frame.detail.partition(".")[0]
        await devices.stop()
    assert refused == {"a": "it gets the same samples as b/s", "b": "it gets the same samples as a/s"}
