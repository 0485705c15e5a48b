"""A module's bytes as frames, on a clock of our own."""

import numpy as np
import pytest

from cellwatch import sensors
from cellwatch.analysis.offline import analyze_frames
from cellwatch.simulator.modules import packets
from ingest.framer import Framer
from ingest.modules import seeed, ti
from ingest.modules.stream import Stream

START_US = 10**15


def play(decoder, reads):
    """`reads` are seconds and bytes."""
    stream = Stream(decoder, Framer("A-1", "s", "doppler"), START_US)
    return [frame for time_s, data in reads for frame in stream.receive(data, START_US + round(time_s * 1e6))]


def seconds_of(frames):
    return (np.concatenate([frame.unpack()[0] for frame in frames]) - START_US) / 1e6


def breath(number):
    return 3 * np.sin(number / 5) + np.random.default_rng(number).normal(0, 0.03)


def test_samples_that_come_in_bursts_are_spaced_at_their_true_rate():
    reads = [((n // 3 * 3 + 2) / 7.9, packets.seeed_frames(n, breath(n), 14)) for n in range(800)]
    frames = play(seeed.FramesOrText(), reads)
    times_s = seconds_of(frames)
    assert len({frame.stream for frame in frames}) == 1
    assert np.diff(times_s)[300:] == pytest.approx(1 / 7.9, rel=0.03)
    assert times_s == pytest.approx(np.arange(len(times_s)) / 7.9, abs=0.5)


@pytest.mark.parametrize("catches_up", [False, True])
@pytest.mark.parametrize("stall_s", [1.5, 3, 5])
@pytest.mark.parametrize("from_s", [0.3, 1.1, 2, 20])
def test_a_stall_leaves_no_wrong_rate_behind(from_s, stall_s, catches_up):
    due_s = np.arange(640) / 8
    later_s = np.maximum(due_s, from_s + stall_s) if catches_up else due_s + stall_s
    times_s = np.where(due_s < from_s, due_s, later_s)
    reads = [(time_s, packets.seeed_frames(n, breath(n), 14)) for n, time_s in enumerate(times_s)]
    frames = play(seeed.FramesOrText(), reads)
    assert np.diff(seconds_of(frames))[-80:] == pytest.approx(1 / 8, rel=0.03)
    rows = list(analyze_frames(frames, sensors.get("doppler").method("default")))
    assert {alarm for row in rows for alarm in row.alarms} <= {"not_monitored", "sensor_fault"}
    assert {(row.state, *row.alarms) for row in rows[-25:]} == {("still",)}


def test_a_module_that_keeps_pausing_is_not_taken_for_a_slow_one():
    times_s = [n / 8 + 3 * max(0, n // 6 - 20) for n in range(300)]
    reads = [(time_s, packets.seeed_frames(n, breath(n), 14)) for n, time_s in enumerate(times_s)]
    frames = play(seeed.FramesOrText(), reads)
    spacings_s = np.concatenate([np.diff(seconds_of([frame])) for frame in frames[-10:]])
    assert len(spacings_s) > 10
    assert spacings_s == pytest.approx(1 / 8, rel=0.03)


@pytest.mark.parametrize("encode", [packets.seeed_frames, packets.seeed_text])
@pytest.mark.parametrize("filler", [0, breath(319)])
def test_a_lost_chest_is_blind_not_an_arrest_and_not_breathing(encode, filler):
    reads = [(n / 8, encode(n, filler if 320 <= n < 1040 else breath(n), 14)) for n in range(1400)]
    frames = play(seeed.FramesOrText(), reads)
    lost = [frame for frame in frames if 43 < (frame.time_us - START_US) / 1e6 < 129]
    assert len(lost) > 80
    assert {(frame.health, frame.samples) for frame in lost} == {("blind", b"")}
    rows = list(analyze_frames(frames, sensors.get("doppler").method("default")))
    assert {alarm for row in rows for alarm in row.alarms} == {"not_monitored"}
    assert rows[100].alarms == ["not_monitored"]
    assert {(row.state, row.breathing_bpm) for row in rows[45:128]} == {("unknown", None)}
    assert (rows[-1].state, rows[-1].alarms) == ("still", [])


@pytest.mark.parametrize(
    ("data", "health", "cause"),
    [
        (bytes(range(128, 256)), "fault", "baud rate"),
        (b"breath_rate: 14.00\n", "blind", "no phase"),
        (packets.seeed_frame(1, 0x0A14, bytes(4)), "blind", "no phase"),
    ],
)
def test_bytes_without_samples_get_their_cause(data, health, cause):
    frames = play(seeed.FramesOrText(), [(n / 8, data) for n in range(50)])
    assert {(frame.health, cause in frame.detail) for frame in frames} == {(health, True)}


def ti_reads(numbers):
    return [(n / 20, packets.ti_packet(number, 8, np.ones(2), breath(n))) for n, number in enumerate(numbers)]


def test_a_board_that_restarts_begins_a_new_stream():
    frames = play(ti.Phase(), ti_reads([*range(500, 700), *range(200)]))
    assert len({frame.stream for frame in frames}) == 2
    assert np.diff(seconds_of(frames)) == pytest.approx(0.05, abs=0.01)


def test_a_board_that_repeats_one_frame_is_at_fault():
    frames = play(ti.Phase(), ti_reads([*range(100), *[99] * 200]))
    assert (frames[-1].health, frames[-1].detail) == ("fault", "it repeats one frame")
