"""Modules on pseudo-terminals and sockets. The adapters' contract covers each kind's ordinary run."""

import asyncio

import pytest

from cellwatch import sensors
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.modules import firmware
from cellwatch.simulator.server import in_background
from ingest.adapter import Source
from ingest.framer import Framer

pytestmark = pytest.mark.live
FMCW = sensors.get("fmcw")


async def first_frame(table, wanted):
    adapter, frames = FMCW.adapters[table["kind"]], asyncio.Queue()
    source = Source(adapter.config.model_validate(table | {"id": "s"}), Framer("A-1", "s", "fmcw"))
    async with asyncio.timeout(60), in_background(adapter.run([source], frames.put_nowait)):
        while not wanted(frame := await frames.get()):
            pass
    return frame


async def test_a_command_that_the_board_refuses_is_the_cause_of_its_silence(tmp_path):
    async with FMCW.simulator.serve("sleeper", 1, "ti-mmwave", 0) as table:
        table["cfg"] = tmp_path / "a.cfg"
        table["cfg"].write_text(firmware.TI_CFG.read_text().replace("flushCfg", "bogus 1"))
        frame = await first_frame(table, lambda frame: frame.health == "fault")
    assert frame.detail == "the board refuses bogus: 'bogus' is not recognized as a CLI command"


async def test_an_a121_behind_a_socket_gives_the_distances_asked_for():
    async with FMCW.simulator.serve("sleeper", 1, "a121", free_port()) as table:
        frame = await first_frame(table | {"ranges_m": [0.5, 0.62]}, lambda frame: frame.samples)
    assert frame.channels[::2] == ["i_0.500m", "i_0.561m", "i_0.621m"]


def test_a_file_that_is_no_cfg_is_refused_with_the_site_file(tmp_path):
    (tmp_path / "a.cfg").write_text("sensorStart\n")
    with pytest.raises(ValueError, match="no whole profileCfg"):
        FMCW.adapters["ti-mmwave"].config(id="s", kind="ti-mmwave", port="/dev/null", cfg=tmp_path / "a.cfg")
