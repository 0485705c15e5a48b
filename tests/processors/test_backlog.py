from dataclasses import replace

import pytest

from cellwatch.simulator.doppler.scenes import story_block
from ingest.files.recording import to_frames
from ingest.framer import Framer
from processors.agents.stages import CellPlan, SensorPlan, SensorStage
from processors.backlog import IDLE_US, Backlog
from processors.doppler.methods import METHODS
from schemas.records import SECOND_US, Alarm, Command, Frame, State

START_US, NOW_US = 10**15, 10**15 + 3600 * SECOND_US
CELLS = {"A-1": CellPlan("standard", {"wall": SensorPlan("doppler", "default", METHODS["default"], {})})}


def frames(scene, duration_s=120):
    return list(to_frames([story_block(scene, 6, duration_s)], Framer("A-1", "wall", "doppler"), START_US, 3))


def reported(*records):
    backlog = Backlog(CELLS)
    for record in records:
        backlog.observe(record, NOW_US)
    assert backlog.due(NOW_US) == []
    found = backlog.due(NOW_US + IDLE_US)
    assert backlog.idle
    return [(alarm.kind, alarm.active) for alarm in found]


def test_an_arrest_in_the_gap_is_reported_and_a_sleeper_is_not():
    assert reported(*frames("arrest")) == [("no_breathing", True), ("no_breathing", False)]
    assert reported(*frames("sleeper")) == []


def test_what_a_worker_raised_gets_no_second_id():
    raised_us = START_US + 140 * SECOND_US
    live = Alarm(
        id="x",
        cell="A-1",
        kind="no_breathing",
        active=True,
        life=True,
        priority="high",
        raised_us=raised_us,
        time_us=raised_us,
        detail="",
    )

    assert reported(*frames("arrest"), live) == []


def test_a_cell_that_was_vacant_raises_nothing():
    vacant = Command(cell="A-1", action="set_vacant", time_us=START_US - 1, until_us=NOW_US)

    assert reported(vacant, *frames("empty")) == []


def test_a_worker_judges_the_last_two_minutes_and_passes_the_whole_gap_on():
    stage, gap, now_us = SensorStage(CELLS, {}), frames("sleeper", 300), START_US + 300 * SECOND_US
    records = [record for frame in gap for record in stage.handle(frame, 0, now_us)]

    assert min(r.time_us for r in records if isinstance(r, State)) == START_US + 181 * SECOND_US
    assert [r for r in records if isinstance(r, Frame)] == gap[:98]


@pytest.mark.parametrize("most_waiting", [10_000, 10])
def test_a_sensor_whose_topic_is_drained_later_is_still_judged(most_waiting, monkeypatch):
    monkeypatch.setattr("processors.backlog._MOST_WAITING", most_waiting)
    wall = CELLS["A-1"].sensors["wall"]
    dead = story_block("sleeper", 1, 300)
    first = to_frames(
        [replace(dead, samples=0 * dead.samples)], Framer("A-1", "first", "doppler"), START_US, 3
    )
    backlog = Backlog({"A-1": CellPlan("standard", {"first": wall, "wall": wall})})
    for frame in (*first, *frames("arrest")):
        backlog.observe(frame, NOW_US)

    assert [alarm.kind for alarm in backlog.due(NOW_US + IDLE_US)] == ["no_breathing"] * 2


def test_one_stray_frame_of_another_stream_does_not_mute_the_live_one():
    stage, live = SensorStage(CELLS, {}), frames("arrest")
    given = [*live[:5], replace(live[2], stream="stray"), *live[3:]]

    states = [r for frame in given for r in stage.handle(frame, 0, frame.time_us) if isinstance(r, State)]

    assert (states[-1].time_us, states[-1].state) == (START_US + 120 * SECOND_US, "concern")
