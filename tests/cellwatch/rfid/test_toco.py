import asyncio
import os
from contextlib import aclosing, suppress
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from cellwatch.analysis.strip_session import Session
from cellwatch.cli import build_app
from cellwatch.simulator.rfid.radio import BAND_EPC
from cellwatch.simulator.rfid.scenes import shown_reads
from cellwatch.simulator.rfid.toco import Monitor, trace
from cellwatch.simulator.terminal import pseudo_terminal
from ingest.adapter import SensorConfig
from ingest.files import toco
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from ingest.rfid import table
from ingest.toco import series50
from ingest.toco.monitor import watch_monitor
from schemas.errors import InputError
from schemas.records import now_us

# Fetal 1: 140, blank, 60 with movement, 300. Fetal 2: blank. Maternal: 68. Pressure: 8, which is a DLE, to 127.
BLOCK = bytes.fromhex("43 0001 4230 0000 48f0 64b0" + "0000" * 4 + "2110" * 4 + "10 11 80 fe 6020 02 00")


def crc_by_bits(data):
    crc = 0
    for bit in np.unpackbits(np.frombuffer(data, np.uint8)).tolist():
        crc = crc << 1 ^ 0x11021 * (crc >> 15) ^ 0x1021 * bit
    return crc.to_bytes(2, "big")


def test_a_frame_doubles_dle_and_its_crc_covers_all_that_is_sent():
    sent = bytes.fromhex("1002 4e 1010 03 1003")

    assert crc_by_bits(b"123456789") == b"\x31\xc3"
    assert series50.frame(b"N\x10\x03") == sent + crc_by_bits(sent)


def test_a_block_holds_four_quarter_seconds():
    nan = np.nan
    expected = [[8, 140, nan, 68], [8.5, nan, nan, 68], [64, 60, nan, 68], [127, 300, nan, 68]]

    np.testing.assert_array_equal(series50.samples(BLOCK), expected)
    assert np.isnan(series50.samples(BLOCK[:33] + b"\0\0")[:, 0]).all()


@given(st.binary(max_size=40), st.integers(0, 43), st.integers(1, 60))
def test_noise_and_a_frame_cut_short_cost_no_later_frame_however_bytes_arrive(noise, kept, size):
    whole, deframer = series50.frame(BLOCK), series50.Deframer()
    stream = noise + whole[:kept] + 2 * whole
    blocks = [b for start in range(0, len(stream), size) for b in deframer.push(stream[start : start + size])]

    assert blocks.count(BLOCK) >= 2


@pytest.mark.live
async def test_damage_and_failures_are_told_and_only_samples_are_echoed():
    complaints, whole = [], series50.frame(BLOCK)
    with pseudo_terminal() as terminal:
        async with aclosing(watch_monitor(str(terminal.path), 1200, True, complaints.append)) as blocks:
            first, heard = asyncio.ensure_future(anext(blocks)), b""
            while not heard:
                await asyncio.sleep(0.05)
                with suppress(BlockingIOError):
                    heard = os.read(terminal.descriptor, 100)
            others = b"".join(map(series50.frame, (b"F503", b"N\0note", BLOCK[:20])))
            terminal.send(whole[:9] + b"\xff" + whole[10:] + others + whole)
            assert len((await first).times_s) == 4
        await asyncio.sleep(0.1)
        heard += os.read(terminal.descriptor, 1000)

    assert series50.Deframer().push(heard) == [b"G", BLOCK, b"H"]
    assert [word in " ".join(complaints) for word in ("wrong CRC", "503", "20 bytes")] == [True] * 3


@pytest.mark.live
async def test_a_session_records_the_monitor_and_the_band_and_keeps_a_page(tmp_path):
    monitor, session = Monitor(trace(1).samples), Session(tmp_path)
    block = shown_reads("p9", 1, 5).block(BAND_EPC)
    batches = [list(to_frames([block], Framer("B-1", "band", "rfid"), now_us(), 0.5))]
    inbox = SimpleNamespace(poll=lambda _: batches.pop() if batches else [])
    band = table.Band("B-1", SensorConfig(id="band", kind="external"))
    async with monitor.plugged_in() as port, asyncio.timeout(60):
        running = asyncio.create_task(session.run(watch_monitor(port, 1200, True, print), (band, inbox)))
        while not (monitor.echoes and (tmp_path / "strip.html").exists()):
            await asyncio.sleep(0.1)
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
    recorded = next(toco.read(tmp_path / "toco.csv", ReadOptions()))

    assert recorded.samples[:4, 0].tolist() in trace(1).samples[:, 0].reshape(-1, 4).tolist()
    assert len((tmp_path / "band.csv").read_text().splitlines()) == len(block.times_s) + 1
    assert "refresh" in (tmp_path / "strip.html").read_text()
    assert (tmp_path / "toco.csv").stat().st_mode & 0o077 == 0


def test_contractions_are_scored_on_the_files_common_clock(tmp_path):
    """The band is worn for the first contraction alone, and the monitor is switched on 100 s after it."""

    def compare(*more):
        arguments = ["toco", "compare", tmp_path / "band.csv", tmp_path / "toco.csv", *more]
        return (
            CliRunner().invoke(build_app(["toco"]), list(map(str, arguments)), catch_exceptions=False).stdout
        )

    reads, pressure = shown_reads("p9", 1, 270), trace(1)
    reads = replace(reads, times_s=reads.times_s + 1.9e9)
    late = replace(pressure, times_s=pressure.times_s[400:] + 1.9e9, samples=pressure.samples[400:, :1])
    (tmp_path / "band.csv").write_text(f"{','.join(table.COLUMNS)}\n{table.lines(reads)}")
    (tmp_path / "toco.csv").write_text(f"time_s,toco\n{toco.lines(late)}")

    assert "found 1 of 1 contractions, and 0 that" in compare("--plot", tmp_path / "strip.svg")
    assert "Tocodynamometer" in (tmp_path / "strip.svg").read_text()
    assert "found 0 of 1 contractions, and 1 that" in compare("--offset", 20)
    with pytest.raises(InputError, match="--offset"):
        compare("--offset", 2000)
