"""Both adapters against simulated readers, on sockets and pseudo-terminals."""

import asyncio
import subprocess
from contextlib import asynccontextmanager
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from cellwatch.simulator.rfid.bri_reader import BriReader
from cellwatch.simulator.rfid.device import play
from cellwatch.simulator.rfid.llrp_reader import POWERS_DBM, LlrpReader
from cellwatch.simulator.rfid.radio import BAND_EPC, HOP_TABLE_MHZ, REFERENCE_EPC
from cellwatch.simulator.rfid.scenes import shown_reads
from cellwatch.simulator.server import in_background, serve_tcp
from ingest.adapter import Source
from ingest.framer import Framer
from ingest.rfid import bri, llrp
from ingest.rfid.beds import Beds, Read, ReaderClock
from ingest.rfid.llrp_codec import decode
from ingest.rfid.llrp_setup import LlrpConfig
from schemas.records import SECOND_US, now_us
from tests import needs

READS = shown_reads("sleeper", 1, 200)


def source(cell, model=LlrpConfig, **keys):
    return Source(
        model.model_validate({"id": "s", "kind": "k", "tag": BAND_EPC} | keys), Framer(cell, "s", "rfid")
    )


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.05)


def rows_of(frames, cell="a"):
    good = [frame.unpack()[1] for frame in frames if frame.cell == cell and frame.samples]
    return np.concatenate(good) if good else np.empty((0, 7))


@asynccontextmanager
async def watching(attend, **cells):
    frames = []
    async with serve_tcp(attend) as port:
        sources = [
            source(cell, reader=f"127.0.0.1:{port}", **keys) for cell, keys in (cells or {"a": {}}).items()
        ]
        async with in_background(llrp.watch_readers(sources, frames.append)):
            yield frames


@pytest.mark.live
async def test_one_reader_serves_two_cells_each_at_its_own_power_and_by_the_hosts_clock():
    values = READS.values.copy()
    values[READS.epcs == REFERENCE_EPC, 5] = 2
    reader = LlrpReader(play(replace(READS, values=values)))
    async with watching(
        reader.attend, a={}, b={"tag": REFERENCE_EPC, "antenna": 2, "power_dbm": 21}
    ) as frames:
        await until(lambda: len(rows_of(frames, "b")) > 40 and any(f[1] == 72 for f in reader.heard))

    rospec = next(message for message, _ in map(decode, reader.heard) if message.name == "ADD_ROSPEC")
    assert [POWERS_DBM[radio["TransmitPower"]] for radio in rospec.all("RFTransmitter")] == [30, 21]
    for cell, epc in (("a", BAND_EPC), ("b", REFERENCE_EPC)):
        rows, sent = rows_of(frames, cell), values[READS.epcs == epc].astype(np.float32)
        first = int(np.flatnonzero((sent == rows[0, :6]).all(axis=1))[0])
        np.testing.assert_allclose(rows[:, :6], sent[first : first + len(rows)], rtol=1e-6)
        np.testing.assert_array_equal(rows[:, 4], HOP_TABLE_MHZ[rows[:, 3].astype(int) - 1])
    assert abs(frames[-1].time_us - now_us()) < 60 * SECOND_US  # the reader believes that it is the year 2000


@pytest.mark.live
async def test_tshark_agrees_with_what_we_send(tmp_path):
    tshark, text2pcap, reader = needs.tool("tshark"), needs.tool("text2pcap"), LlrpReader(play(READS))
    async with watching(reader.attend, a={"mode": 2}):
        await until(lambda: any(frame[1] == 72 for frame in reader.heard))
    (tmp_path / "sent.txt").write_text("".join(f"0000 {frame.hex(' ')}\n" for frame in reader.heard))
    subprocess.run([text2pcap, "-qT", "40000,5084", "sent.txt", "sent.pcap"], cwd=tmp_path, check=True)

    text = subprocess.run(
        [tshark, "-nr", "sent.pcap", "-O", "llrp"], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout.casefold()

    assert "malformed" not in text
    assert "expert info" not in text
    for words in (
        "type: get reader capabilities (1)",
        "enable extensions (21)",
        "type: delete rospec (21)",
        "time interval: 1000",
        "rospec start trigger type: 1",
        "transmit power value: 81",
        "mode index: 2",
        "session: 2",
        "inventory search mode: dual target (2)",
        "enable channel index: yes",
        "enable first seen timestamp: yes",
        "enable rf phase angle (52)",
        "enable peak rssi (53)",
        "type: enable rospec (24)",
        "type: keepalive ack (72)",
    ):
        assert words in text


@pytest.mark.live
async def test_a_reader_that_falls_silent_is_no_reader_and_is_set_up_again_in_full(monkeypatch):
    monkeypatch.setattr(llrp, "TIMEOUT_S", 2)
    powered, playback = True, play(READS)
    reader = LlrpReader(lambda *span: playback(*span) if powered else None)
    async with watching(reader.attend) as frames:
        await until(lambda: len(rows_of(frames)))
        powered = False
        await until(lambda: frames[-1].health == "offline")
        powered, before = True, len(frames)
        await until(lambda: len(rows_of(frames[before:])))

    assert all(frame.detail.startswith("no reader: ") for frame in frames if frame.health != "ok")
    assert not np.isnan(rows_of(frames[before:])).any()  # the simulated reader forgets its extensions too


@pytest.mark.live
async def test_another_make_of_reader_that_must_be_started_gives_strength_alone():
    async with watching(LlrpReader(play(READS), vendor=161, starts_itself=False).attend) as frames:
        await until(lambda: len(rows_of(frames)))

    assert np.isnan(rows_of(frames)).all(axis=0).tolist() == [False, True, True, False, False, False, False]


@pytest.mark.live
async def test_a_busy_reader_and_a_wrong_server_are_faults_with_their_cause():
    async def web_server(_, writer):
        writer.write(b"HTTP/1.1 400 Bad Request\r\n\r\n")

    for attend, cause in (
        (LlrpReader(play(READS), _busy=True).attend, "another program"),
        (web_server, "not LLRP"),
    ):
        async with watching(attend) as frames:
            await until(lambda: frames)
        assert frames[0].health == "fault"
        assert cause in frames[0].detail


@pytest.mark.parametrize(
    ("answering", "cause"), [(REFERENCE_EPC, "off or broken"), ("ffff", "nor any reference")]
)
def test_no_tag_is_blind_after_3_s_and_a_fault_after_10_s(answering, cause):
    beds, frames = Beds([source("a", reader="r", reference_tags=[REFERENCE_EPC])], 0), []
    for second in range(1, 13):
        beds.add(Read(answering, second * SECOND_US, 1, -50), second * SECOND_US)
        frames += beds.flush(second * SECOND_US)

    assert [frame.health for frame in frames if not frame.samples] == ["blind"] * 7 + ["fault"] * 2
    assert frames[-1].detail.startswith("no tag: ")
    assert cause in frames[-1].detail


@pytest.mark.parametrize(("rate", "step_s"), [(1.0002, 0), (0.9998, 0), (1, 8e8), (1, -3600)])
def test_reads_keep_their_spacing_while_the_readers_clock_drifts_or_is_set(rate, step_s):
    clock, made_s = ReaderClock(), np.arange(0, 3000, 0.1)
    arrived_s = np.ceil(made_s * 2) / 2  # in bursts
    stamps_s = 9.4e8 + made_s * rate + step_s * (made_s > 1000)

    given_s = (
        np.array(
            [clock.host_us(round(s * 1e6), round(a * 1e6)) for s, a in zip(stamps_s, arrived_s, strict=True)]
        )
        / 1e6
    )

    assert np.abs(given_s - made_s).max() < 0.5
    assert np.quantile(np.abs(given_s - made_s), 0.99) < 0.01


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"power_dbm": 31}, "less than or equal to 30"),
        ({"tag": "belly"}, "not an EPC"),
        ({"reference_tags": [BAND_EPC.upper()]}, "listed twice"),
        ({"reader": "http://r/"}, "not an address"),
    ],
)
def test_wrong_site_file_keys_are_refused(keys, cause):
    assert source("a", reader="reader-1.local", tag="E280-00AB").config.claims() == ["the tag e28000ab"]
    assert source("a", reader="reader-1.local").config.reader == ("reader-1.local", 5084)
    with pytest.raises(ValidationError, match=cause):
        source("a", **{"reader": "r"} | keys)


@pytest.mark.live
@pytest.mark.parametrize("knows_channel", [True, False])
async def test_the_portable_reader_is_polled_through_a_serial_port(knows_channel):
    frames = []
    async with BriReader(play(READS), knows_channel).plugged_in() as port:
        sources = [source("a", bri.BriConfig, port=port, reference_tags=[REFERENCE_EPC])]
        async with in_background(bri.watch_ports(sources, frames.append)):
            await until(lambda: len(rows_of(frames)) > 60)

    rows = rows_of(frames)
    assert set(rows[:, 6]) == {0, 1}
    assert np.isnan(rows[:, 3]).all() != knows_channel
    assert READS.values[:, 0].min() <= rows[:, 0].min() <= rows[:, 0].max() <= READS.values[:, 0].max()
    assert all(after.time_us > before.time_us for before, after in pairwise(frames))


@pytest.mark.live
async def test_the_portable_reader_is_polled_through_a_converter_and_stopped_at_the_end():
    frames, orders, reader = [], [], BriReader(play(READS))

    async def converter(lines, writer):
        async for line in lines:
            orders.append(line)
            if line != b"READ STOP\r\n":  # an answer to the last order would meet a closed socket
                writer.write(reader.answer(line.decode()).encode())

    async with serve_tcp(converter) as port:
        sources = [source("a", bri.BriConfig, port=f"socket://127.0.0.1:{port}")]
        async with in_background(bri.watch_ports(sources, frames.append)):
            await until(lambda: len(rows_of(frames)) > 10)
        await until(lambda: orders[-1] == b"READ STOP\r\n")

    assert orders.count(b"READ STOP\r\n") == 2


def test_two_spellings_of_a_readers_name_are_one_device():
    assert (
        source("a", reader="Reader-1").config.device() == source("b", reader="reader-1:5084").config.device()
    )


@given(st.binary(max_size=60), st.sampled_from([b"", b"EVT:TAG ", b"EVT: TAG ", b"OK>"]))
def test_a_text_line_is_a_read_only_if_all_of_it_is_one(junk, start):
    assert bri.parse(start + b"H3008ABCD 34537 -57.5 2")[:4] == ("3008abcd", 34_537_000, 2, -57.5)
    assert bri.parse(start + b"H3008ABCD 34537 RDERR 2") is None
    assert bri.parse(start + b"H3008ABCD 34537 -57.5 2 x" + junk) is None
