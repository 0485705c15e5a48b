"""Each decoder against bytes of its maker's format: whole, cut anywhere, and damaged."""

import json
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwatch.simulator.modules import packets
from ingest.modules import a121, presence, seeed, ti
from ingest.modules.ti_cfg import Chirp

COUNT = 12


def cells(number):
    return (number + 1 + 2j * np.arange(4)) / 2000


def started_a121(version="a121-v1.12.0"):
    server = a121.Server((0.3, 0.48))
    server.requests(0)
    system = {"sensor": "a121", "rss_version": version, "ticks_per_second": 1000}
    server.feed(packets.a121_message("ok", system_info=system))
    server.set_up = json.loads(server.requests(0))
    server.feed(packets.a121_message("ok", metadata=[[{"base_step_length_m": 0.0025}]]))
    assert server.requests(0) == b'{"cmd":"start_streaming"}\n'
    return server


def c1001(number):
    return packets.c1001_answer(b"\x80\x81", number % 2)


# A decoder, its nth packet, and the first value that this must give.
FORMATS = {
    "seeed frames": (seeed.FramesOrText, lambda n: packets.seeed_frames(n, n + 1, 14), lambda n: n + 1),
    "seeed text": (seeed.FramesOrText, lambda n: packets.seeed_text(n, n + 1, 14), lambda n: n + 1),
    "ti bins": (
        lambda: ti.RangeBins(Chirp()),
        lambda n: packets.ti_packet(n, 8, cells(n), 0),
        lambda n: n + 1,
    ),
    "ti phase": (ti.Phase, lambda n: packets.ti_packet(n, 8, cells(n), n + 1), lambda n: n + 1),
    "a121": (started_a121, lambda n: packets.a121_frame(50 * n, cells(n)), lambda n: n + 1),
    "ld2410": (presence.Ld2410, lambda n: packets.ld2410_report(n % 2), lambda n: n % 2),
    "c1001": (presence.C1001, c1001, lambda n: n % 2),
}
every_format = pytest.mark.parametrize("name", FORMATS)


def firsts(decoder, data, size=10**6):
    return [s.values[0] for at in range(0, len(data), size) for s in decoder.feed(data[at : at + size])]


@every_format
@settings(max_examples=15)
@given(size=st.integers(1, 300))
def test_the_samples_do_not_depend_on_how_the_bytes_are_cut(name, size):
    make, packet, value = FORMATS[name]
    data = b"".join(map(packet, range(COUNT + 1)))
    assert firsts(make(), data, size)[:COUNT] == [value(n) for n in range(COUNT)]


@every_format
@settings(max_examples=60)
@given(share=st.floats(0, 1), lost=st.integers(0, 40), junk=st.binary(max_size=40), size=st.integers(20, 500))
def test_after_any_damage_it_finds_the_packets_again(name, share, lost, junk, size):
    make, packet, value = FORMATS[name]
    before = b"".join(map(packet, range(3)))
    place = round(share * len(before))
    data = before[:place] + junk + before[place + lost :] + b"".join(map(packet, range(3, 60)))
    found = firsts(make(), data, size)
    assert [value(n) for n in range(50, 59)] in (found[-10:-1], found[-9:])  # the last may await the next


@pytest.mark.parametrize("name", [name for name in FORMATS if name != "seeed text"])
def test_a_packet_that_lost_bytes_gives_no_sample(name):
    make, packet, value = FORMATS[name]
    whole = packet(1)
    first = whole.index(b"\n") if name == "a121" else 0  # its line of JSON can lose a letter and stay right
    for place in range(first, len(whole) - 2):
        data = packet(0) + whole[:place] + whole[place + 2 :] + b"".join(map(packet, range(2, 12)))
        assert firsts(make(), data)[:3] == [value(0), value(2), value(3)], place


@every_format
@settings(max_examples=25)
@given(pieces=st.lists(st.binary(max_size=30) | st.integers(1, 60), max_size=20))
def test_noise_among_the_starts_of_packets_never_raises(name, pieces):
    make, packet, _ = FORMATS[name]
    decoder = make()
    for piece in pieces:
        samples = decoder.feed(piece if isinstance(piece, bytes) else packet(1)[:piece])
        assert all(len(sample.values) == len(decoder.channels) for sample in samples)


def long_seeed():
    header = struct.pack(">BHHH", 1, 0, 60_000, 0x0A13)
    return header + bytes([~np.bitwise_xor.reduce(list(header)) & 0xFF])


@pytest.mark.parametrize(
    ("name", "absurd"),
    [
        ("seeed frames", long_seeed()),
        ("ti bins", ti.MAGIC + struct.pack("<8I", 0, 2**31, 0, 0, 0, 0, 2, 0)),
        ("a121", b'{"status":"ok","payload_size":4000000000}\n'),
        ("ld2410", b"\xf4\xf3\xf2\xf1\xff\xff"),
        ("c1001", b"SY\x80\x81\xff\xff"),
    ],
)
def test_an_absurd_length_is_named_and_not_waited_for(name, absurd):
    make, packet, value = FORMATS[name]
    decoder = make()
    assert firsts(decoder, packet(1) + absurd) == [value(1)]
    assert "claims" in decoder.trouble.cause
    assert firsts(decoder, packet(2) + packet(3))[0] == value(2)


def test_a_frame_worked_out_by_hand():
    frame = bytes.fromhex("01 0007 000c 0a13 ec  0000c03f 00000000 00000000 00")
    assert firsts(seeed.FramesOrText(), frame) == [1.5]


def test_the_example_in_the_manual_of_the_ld2410():
    report = bytes.fromhex("F4F3F2F1 0D00 02 AA 02 5100 00 0000 3B 0000 55 00 F8F7F6F5")
    assert firsts(presence.Ld2410(), report) == [1]


def test_a_c1001_that_stops_giving_a_rate_does_not_keep_the_last():
    decoder = presence.C1001()
    samples = decoder.feed(packets.c1001_answer(b"\x81\x82", 14) + c1001(1) * 5)
    assert [sample.values[1] == 14 for sample in samples] == [True] * 3 + [False] * 2


def test_ti_bins_have_their_distances_and_lost_frames_are_counted():
    decoder = ti.RangeBins(Chirp(bin_m=0.05))
    _, second = decoder.feed(b"".join(packets.ti_packet(n, 8, cells(n), 0) for n in (1, 4, 5)))
    assert decoder.channels[:3] == ["i_0.400m", "q_0.400m", "i_0.450m"]
    assert (second.values[:4], second.lost) == ([5, 0, 5, 2], 2)


def test_ti_strengths_without_phases_are_blind():
    decoder = ti.RangeBins(Chirp())
    assert decoder.feed(packets.ti_packet(1, 8, np.arange(4) * (1 + 1j), 0) * 2) == []
    assert decoder.trouble == ("blind", ti.NO_PROFILE)


@pytest.mark.parametrize(("version", "has_key"), [("a121-v1.9.0", False), ("a121-v1.10.0", True)])
def test_an_older_a121_is_not_sent_a_key_that_it_refuses(version, has_key):
    (subsweep,) = started_a121(version).set_up["groups"][0][0]["config"]["subsweeps"]
    assert ("iq_imbalance_compensation" in subsweep) == has_key


def test_an_a121_is_set_up_again_when_it_asks_or_falls_silent_and_not_otherwise():
    server = started_a121()
    for time_s in range(1, 20):
        server.feed(packets.a121_frame(time_s, cells(0)) * 2)
        assert server.requests(time_s) == b""
    assert b"get_system_info" in server.requests(24)
    server = started_a121()
    assert server.feed(packets.a121_frame(1, cells(0), calibration_needed=True) + b"{") == []
    assert b"get_system_info" in server.requests(1)
