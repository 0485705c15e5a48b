"""The bridge over real pseudo-terminals."""

import asyncio
from contextlib import ExitStack

import pytest

from cellwatch.runtime.processes import free_port
from cellwatch.simulator.infrared.board import InfraredSimulator
from cellwatch.simulator.server import in_background
from cellwatch.simulator.terminal import pseudo_terminal
from ingest.adapter import Source
from ingest.framer import Framer
from ingest.infrared.bridge import read_boards
from ingest.serial_config import SerialConfig

pytestmark = pytest.mark.live


def source(cell, port):
    return Source(SerialConfig(id="s", kind="serial", port=str(port)), Framer(cell, "s", "test"))


async def until(condition, meanwhile=lambda: None):
    async with asyncio.timeout(60):
        while not condition():
            meanwhile()
            await asyncio.sleep(0.1)


async def test_twenty_boards_are_told_apart_and_one_is_unplugged_and_comes_back(tmp_path):
    frames, links = [], [tmp_path / f"tty{n}" for n in range(20)]

    def print_pictures():
        for n, send in senders.items():
            picture = "[" + (f"{n - 10:.2f}, " * 8 + "\r\n") * 8 + "]\r\n\r\n"
            send(b"\xff\x00boot\r\n" + picture.encode())

    def streams(cell):
        return {frame.stream for frame in frames if frame.cell == cell and frame.samples}

    with ExitStack() as plugs, ExitStack() as first_plug:
        senders = {
            n: (plugs if n else first_plug).enter_context(pseudo_terminal(links[n])).send for n in range(20)
        }
        sources = [source(str(n), link) for n, link in enumerate(links)]
        async with in_background(read_boards("thermopile", sources, frames.append)):
            await until(lambda: all(streams(str(n)) for n in range(20)), print_pictures)
            before = streams("0")
            first_plug.close()
            del senders[0]
            await until(
                lambda: any("unplugged" in (f.detail or "") for f in frames if f.cell == "0"), print_pictures
            )
            senders[0] = plugs.enter_context(pseudo_terminal(links[0])).send
            await until(lambda: streams("0") - before, print_pictures)

    assert all((frame.unpack()[1] == int(frame.cell) - 10).all() for frame in frames if frame.samples)


async def test_a_board_behind_a_network_converter_is_read():
    frames = []
    async with (
        InfraredSimulator("pir").serve("sleeper", 1, "pir-serial", free_port()) as table,
        in_background(read_boards("pir", [source("C-1", table["port"])], frames.append)),
    ):
        await until(lambda: any(frame.samples for frame in frames))

    assert table["port"].startswith("socket://")
    assert next(frame for frame in frames if frame.samples).unpack()[1] == pytest.approx(512, abs=250)


@pytest.mark.parametrize(("scene", "pixels"), [("mlx90640", 768), ("16x16", 256), ("d6t", 16)])
async def test_other_arrays_are_read_as_their_sketches_print(scene, pixels, monkeypatch):
    monkeypatch.setattr("cellwatch.simulator.infrared.board.LOOP_S", 10)
    frames = []
    async with (
        InfraredSimulator("thermopile").serve(scene, 1, "thermopile-serial", 0) as table,
        in_background(read_boards("thermopile", [source("C-1", table["port"])], frames.append)),
    ):
        await until(lambda: any(frame.samples for frame in frames))
    pictures = next(frame for frame in frames if frame.samples).unpack()[1]

    assert pictures.shape[1] == pixels
    assert 15 < pictures.min() < pictures.max() - 2 < 32
