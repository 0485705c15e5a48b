"""Clocks and datagrams, without sockets."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.camera.feed import Behind, Feed
from ingest.camera.messages import Listener
from ingest.camera.traces import Trace
from ingest.camera.tracker import OutsideTracker
from ingest.framer import Framer
from schemas.records import SECOND_US, now_us

START_US = 1_900_000_000 * SECOND_US


def feed_of(stamps_s, arrivals_s):
    feed, times_us = Feed(Framer("A", "s", "camera"), ("g",)), []
    for number, (stamp_s, arrival_s) in enumerate(zip(stamps_s, arrivals_s, strict=True)):
        feed.add(stamp_s, [1], START_US + round(arrival_s * SECOND_US))
        if number % 30 == 29 and (frame := feed.flush()):
            times_us += frame.unpack()[0].tolist()
    return (np.array(times_us) - START_US) / SECOND_US


def test_spacing_is_the_cameras_despite_an_opening_burst_and_a_jittery_network():
    stamps_s = np.arange(900) / 30
    arrivals_s = np.maximum.accumulate(
        np.maximum(stamps_s - 3, 0) + np.random.default_rng(0).uniform(0, 0.2, 900)
    )
    times_s = feed_of(stamps_s + 5000, arrivals_s)

    assert np.diff(times_s) == pytest.approx(1 / 30, rel=0.003)
    assert times_s[-1] == pytest.approx(arrivals_s[-1], abs=0.3)


def test_a_drifting_clock_is_followed():
    arrivals_s = np.arange(36_000) / 10

    assert feed_of(arrivals_s * 1.001, arrivals_s)[-1] == pytest.approx(arrivals_s[-1], abs=0.1)


@pytest.mark.parametrize("step_s", [-1000, 1000])
def test_a_camera_clock_that_is_set_does_not_move_the_times(step_s):
    arrivals_s = np.arange(300) / 30
    times_s = feed_of(arrivals_s + step_s * (arrivals_s >= 5), arrivals_s)

    assert times_s[-1] == pytest.approx(arrivals_s[-1], abs=0.01)
    assert (np.diff(times_s) > 0).all()


def test_a_backlog_is_never_passed_off_as_live():
    with pytest.raises(Behind, match="5 s old"):
        feed_of(np.arange(600) / 30, np.arange(600) / 15)


def test_a_trackers_points_are_mapped_to_the_camera_and_expire():
    tracker = OutsideTracker([(0, 0, 10, 20), (100, 0, 210, 20), (0, 100, 10, 220), (100, 100, 210, 220)])
    face = {"points": [[10, 10], [30, 70], [60, 20]]}

    tracker.take(face, now_us() + 400_000)
    assert tracker(None, 0) == pytest.approx((30, 40, 100, 120))
    tracker.take({"points": []}, now_us())
    assert tracker(None, 0) is None
    tracker.take(face, now_us() - SECOND_US)
    assert tracker(None, 0) is None


def test_a_second_host_is_ignored_while_the_first_is_sending():
    taken = []
    listener = Listener(lambda message, _: taken.append(message["n"]), None)
    for number, host in enumerate(("127.0.0.1", "127.0.0.2", "127.0.0.1")):
        listener.datagram_received(json.dumps({"n": number}).encode(), (host, 1))

    assert taken == [0, 2]


values = st.recursive(st.none() | st.floats() | st.integers() | st.text(max_size=3), st.lists, max_leaves=6)
objects = st.fixed_dictionaries({}, optional=dict.fromkeys(("time_s", "r", "g", "b", "x", "points"), values))
rows = st.fixed_dictionaries(dict.fromkeys(("time_s", "r", "g", "b"), st.floats()))


@given(st.lists(st.binary(max_size=20) | (objects | rows).map(lambda o: json.dumps(o).encode()), max_size=5))
def test_any_datagram_is_taken_or_complained_of(datagrams):
    for take in (Trace(Framer("A", "s", "camera")).take, OutsideTracker([]).take):
        listener = Listener(take, None)
        for datagram in [*datagrams, b"[1]"]:
            listener.datagram_received(datagram, ("127.0.0.1", 1))
        assert listener.complaint == "a datagram is not a JSON object"
