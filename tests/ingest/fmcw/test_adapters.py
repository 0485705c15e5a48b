import asyncio
import os
import time

import numpy as np
import pytest
from scipy.io import savemat

from cellwatch.simulator.server import in_background, serve_tcp
from ingest.adapter import Source
from ingest.fmcw import folder as folder_module
from ingest.fmcw import streams, wire
from ingest.fmcw.batch import Batch
from ingest.fmcw.config import Array
from ingest.fmcw.folder import FmcwFolderConfig, Folder
from ingest.fmcw.front_end import FrontEnd, Layout
from ingest.framer import Framer

LAYOUT = Layout(tuple(6e9 + 1e7 * n for n in range(16)), ((1, 2),))


def drop(folder, number, age_s):
    path = folder / f"frame{number}.mat"
    savemat(path, {"Smat": np.full((1, 16), number + 1j), "Freq": LAYOUT.frequencies_hz, "ids": LAYOUT.pairs})
    os.utime(path, (time.time() - age_s,) * 2)
    return path


def watcher(folder, **keys):
    return Folder(
        Source(FmcwFolderConfig(id="s", kind="fmcw-folder", folder=folder, **keys), Framer("A", "s", "fmcw"))
    )


def test_files_are_read_in_order_and_none_is_lost(tmp_path):
    drop(tmp_path, 0, 3600)
    for number in range(1, 14):
        drop(tmp_path, number, 10 - number / 11.5)
    broken = drop(tmp_path, 5, 9)
    broken.write_bytes(broken.read_bytes()[:200])
    os.utime(broken, (time.time() - 9,) * 2)
    (frame,) = [frame for frame in watcher(tmp_path).poll() if frame.samples]
    times_us, samples = frame.unpack()

    assert (np.diff(np.hypot(samples[:, 0], samples[:, 1])) > 0).all()
    assert np.diff(times_us) == pytest.approx([1e6 / 11.5] * 11, abs=2)
    assert {part.name: len(list(part.iterdir())) for part in tmp_path.iterdir()} == {
        "read": 12,
        "late": 1,
        "unreadable": 1,
    }


def test_a_file_that_is_being_written_waits_with_those_behind_it(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_module, "_WRITING_US", 50_000_000)
    whole = drop(tmp_path, 1, 0).read_bytes()
    (tmp_path / "frame1.mat").write_bytes(whole[:150])
    drop(tmp_path, 2, 0)
    folder = watcher(tmp_path, after_reading="delete")
    folder.poll()
    assert len(list(tmp_path.iterdir())) == 2

    (tmp_path / "frame1.mat").write_bytes(whole)
    folder.poll()
    assert not list(tmp_path.iterdir())


def test_a_missing_folder_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_module, "_SILENT_US", -1)
    (report,) = watcher(tmp_path / "gone").poll()

    assert (report.health, report.detail.endswith("No such file or directory")) == ("offline", True)


@pytest.mark.live
async def test_a_stream_survives_lost_frames_a_reboot_garbage_and_silence(monkeypatch):
    monkeypatch.setattr(streams, "TIMEOUT_S", 1.5)
    frames, visits = [], []

    def sweeps(numbers):
        return b"".join(wire.encode(wire.RawFrame(n, n * 100_000, np.ones((1, 16)))) for n in numbers)

    async def radar(reader, writer):
        visits.append(1)
        if len(visits) == 1:
            writer.write(wire.hello(LAYOUT) + sweeps([0, 1, 4, 5]) + sweeps([0, 1]) + bytes(200))
            await asyncio.sleep(0.2)
            writer.write(bytes(200))
        await reader.read()

    async with serve_tcp(radar) as port:
        config = streams.FmcwTcpConfig(id="s", kind="fmcw-tcp", address=f"127.0.0.1:{port}")
        async with (
            in_background(streams.read_frames([Source(config, Framer("A", "s", "fmcw"))], frames.append)),
            asyncio.timeout(60),
        ):
            while len(frames) < 4:
                await asyncio.sleep(0.05)

    before, after, garbage, silence = frames[:4]
    assert (len(before.unpack()[0]), before.lost, len(after.unpack()[0])) == (4, 2, 2)
    assert before.stream != after.stream
    assert (garbage.health, silence.health) == ("fault", "offline")


def test_sweeps_that_are_held_up_keep_their_times():
    frames, front_end = [], FrontEnd(LAYOUT, Array())
    batch = Batch(Framer("A", "s", "fmcw"), frames.append, front_end)
    for n in range(200):
        arrived = 120 if 50 < n < 120 else n
        batch.add(n * 100_000, front_end.reduce(np.ones((1, 16))), 10**15 + arrived * 100_000)

    assert len({frame.stream for frame in frames}) == 1
    assert np.concatenate([frame.unpack()[0] for frame in frames]).tolist() == [
        10**15 + n * 100_000 for n in range(200)
    ]
