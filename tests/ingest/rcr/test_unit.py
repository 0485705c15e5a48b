"""The HTTP firmware's packets, on a clock of our own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwatch.simulator.doppler.firmware import packet_body
from ingest.framer import Framer
from ingest.rcr.packet import BadPacket, Packet, parse
from ingest.rcr.unit import Unit

SAMPLES = np.column_stack((np.full(120, 503), np.arange(120) + 400))
BODY = packet_body(SAMPLES, 1207, 15, 3621840)


def poll(
    seconds, rate_hz=31.6, packets=1000, clock_ms=5_000_000, away=(0, 0), reboot_s=None, samples=SAMPLES
):
    """Asks when the unit says to. Returns the frames and the number of requests."""
    unit, frames, now_s, requests = Unit(Framer("A", "s", "doppler")), [], 0.0, 0
    while now_s < seconds:
        if away[0] <= now_s < away[1]:
            now_s += 0.5
            continue
        since_s, first, first_ms = (
            (now_s - reboot_s, 0, 0) if reboot_s and now_s > reboot_s else (now_s, packets, clock_ms)
        )
        full, working = divmod(int(since_s * rate_hz), 120)
        packet = Packet((first + full) % 2**16, working, (first_ms + round(since_s * 1000)) % 2**32, samples)
        frames += unit.receive(packet, round((1000 + now_s) * 1e6))
        now_s += unit.next_poll_s()
        requests += 1
    return frames, requests


def times_s(frames):
    return np.concatenate([frame.unpack()[0] for frame in frames]) / 1e6


def test_the_body_is_read_although_it_is_not_xml():
    packet = parse(BODY)

    assert (packet.number, packet.working_sample, packet.clock_ms) == (1207, 15, 3621840)
    assert (packet.samples == SAMPLES).all()


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (b"<html>It works!</html>", "no RCR_Data"),
        (BODY[:2000], "cut short"),
        (BODY.replace(b'Packet="1207"', b""), "no number for Packet"),
        (BODY.replace(b'ch1="400"', b'ch1="4x0"'), "garbled"),
        (BODY.replace(b'ch1="400"', b'ch1="4000"'), "beyond 10 bits"),
    ],
)
def test_a_bad_body_gets_its_cause(body, cause):
    with pytest.raises(BadPacket, match=cause):
        parse(body)


@given(st.integers(0, len(BODY)), st.integers(0, 40), st.binary(max_size=20))
def test_damage_gives_valid_samples_or_a_bad_packet(place, cut, junk):
    try:
        samples = parse(BODY[:place] + junk + BODY[place + cut :]).samples
    except BadPacket:
        return
    assert 0 <= samples.min() <= samples.max() <= 1023


@pytest.mark.parametrize("rate_hz", [31.6, 40, 44])
def test_each_packet_comes_once_at_the_true_rate_with_few_requests(rate_hz):
    frames, requests = poll(300, rate_hz)

    assert sum(frame.lost for frame in frames) == 0
    assert len(frames) == pytest.approx(300 * rate_hz / 120, abs=2)
    assert requests < 1.15 * len(frames)
    assert 1 / np.diff(times_s(frames))[600:] == pytest.approx(rate_hz, rel=0.02)


@pytest.mark.parametrize("start", [{"packets": 2**16 - 5}, {"clock_ms": 2**32 - 20_000}])
def test_a_counter_that_wraps_is_no_reboot(start):
    frames, _ = poll(60, **start)

    assert len({frame.stream for frame in frames}) == 1
    assert np.diff(times_s(frames)).max() < 0.05


def test_lost_packets_are_counted_and_leave_a_gap():
    frames, _ = poll(60, rate_hz=40, away=(20, 29))

    assert sum(frame.lost for frame in frames) == 2
    assert np.diff(times_s(frames)).max() == pytest.approx(6, abs=0.2)


def test_a_reboot_starts_a_new_stream():
    frames, _ = poll(60, reboot_s=30)

    assert len({frame.stream for frame in frames}) == 2
    assert sum(frame.lost for frame in frames) == 0


def test_warm_up_is_a_fault_that_says_so():
    frames, _ = poll(20, samples=np.full((120, 2), 1023))

    assert {(frame.health, "warming up" in frame.detail) for frame in frames} == {("fault", True)}


def test_a_unit_that_serves_one_packet_for_ever_is_a_fault():
    unit = Unit(Framer("A", "s", "doppler"))
    frames = [frame for s in range(15) for frame in unit.receive(Packet(7, 3, 1000 * s, SAMPLES), s * 10**6)]

    assert "stopped sampling" in frames[-1].detail
