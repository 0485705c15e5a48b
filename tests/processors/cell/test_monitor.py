"""A cell's alarms, as timelines."""

import pytest

from processors.cell.fusion import fuse
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, State
from tests.processors.cell.timeline import BREATHES, FROZEN, MOVES, SILENT, START_US, Cell


@pytest.mark.parametrize("name", PROFILES)
def test_warning_and_alarm_count_from_the_last_breath(name):
    profile = PROFILES[name]
    cell = Cell(profile=name).run(60, wall=BREATHES).run(profile.warning_s - 1, wall=SILENT)
    assert cell.counter.level == "well"
    assert cell.run(1, wall=SILENT).counter.level == "warning"
    assert cell.run(100, wall=SILENT).raised("no_breathing") == [60 + profile.alarm_s]
    assert cell.run(1, wall=BREATHES).counter.level == "well"
    assert not cell.alarms("no_breathing")[-1].active


def test_twitches_delay_the_alarm_by_six_seconds_at_most_and_never_end_it():
    cell = Cell().run(60, wall=BREATHES)
    for _ in range(20):
        cell.run(4, wall=SILENT).run(3, wall=MOVES)

    assert cell.raised("no_breathing") == [111]
    assert cell.run(60, wall=MOVES).counter.alarms == ["no_breathing"]


def test_someone_who_paces_raises_nothing():
    assert Cell().run(10, wall=BREATHES).run(600, wall=MOVES).counter.level == "well"


@pytest.mark.parametrize("heard_s", [0, 30])
def test_silence_is_not_monitored_within_15_s_and_never_no_breathing(heard_s):
    cell = Cell().run(heard_s, wall=BREATHES).run(120)

    assert cell.raised("not_monitored") == [heard_s + 10]
    assert (cell.counter.level, cell.counter.alarms, cell.counter.breathing_bpm) == (
        "not_monitored",
        ["not_monitored"],
        None,
    )


def test_a_frozen_sensor_is_a_fault_and_ends_no_alarm():
    assert Cell().run(30, wall=BREATHES).run(120, wall=FROZEN).counter.alarms == ["sensor_fault"]
    cell = Cell().run(30, wall=BREATHES).run(50, wall=SILENT).run(30, wall=FROZEN)
    assert cell.counter.alarms == ["no_breathing", "sensor_fault"]


def test_old_data_is_not_monitored():
    cell = Cell()
    for _ in range(30):
        cell.run(1, wall=BREATHES | {"time_us": cell.now_us - 60 * SECOND_US})

    assert cell.counter.level == "not_monitored"


def test_a_restart_keeps_the_counter_the_profile_and_the_alarm_id():
    cell = Cell().run(30, wall=BREATHES).order("set_profile", profile="high").run(12, wall=SILENT)
    cell.restart().run(20, wall=SILENT).restart().run(20, wall=SILENT)

    assert cell.raised("no_breathing") == [50]
    assert cell.counter.profile == "high"


def test_a_laxer_profile_ends_no_alarm():
    cell = Cell().run(5, wall=BREATHES).run(50, wall=SILENT).order("set_profile", profile="sleep-apnoea")

    assert cell.run(5, wall=SILENT).counter.level == "alarm"


def test_vacancy_expires():
    cell = Cell().run(5, wall=BREATHES).order("confirm_vacant", until_us=START_US + 300 * SECOND_US)

    assert cell.run(290, wall=SILENT).counter.level == "vacant"
    assert cell.run(100, wall=SILENT).raised("no_breathing") == [344]


def test_vacancy_ends_when_life_is_seen():
    cell = (
        Cell()
        .order("set_vacant", until_us=START_US + 3600 * SECOND_US)
        .run(30, wall=MOVES)
        .run(60, wall=SILENT)
    )

    assert cell.counter.level == "vacant"
    assert cell.run(15, wall=BREATHES).counter.level == "well"


@pytest.mark.parametrize(
    "fields", [{"action": "set_vacant"}, {"action": "set_profile", "profile": "x"}, {"action": "x"}]
)
def test_a_senseless_command_is_refused(fields):
    with pytest.raises(ValueError, match=r"unknown|needs until_us"):
        Cell().order(**fields)


@pytest.mark.parametrize(
    ("kind", "rates"), [("breathing_rate", {"breathing_bpm": 40}), ("heart_rate", {"heart_bpm": 30})]
)
def test_only_a_sustained_abnormal_rate_alarms(kind, rates):
    normal = BREATHES | {"breathing_bpm": 14, "heart_bpm": 70}
    cell = Cell().run(30, wall=BREATHES | rates).run(30, wall=normal).run(60, wall=BREATHES | rates)

    assert cell.raised(kind) == [105]
    assert cell.run(20, wall=normal).counter.alarms == []


def test_a_breath_seen_by_either_sensor_stands_the_counter_down():
    cell = (
        Cell(["wall", "ceiling"]).run(100, wall=SILENT, ceiling=BREATHES).run(60, wall=SILENT, ceiling=SILENT)
    )

    assert cell.raised("no_breathing") == [145]


@pytest.mark.parametrize("lost", [{}, {"ceiling": FROZEN}, {"ceiling": FROZEN | {"health": "blind"}}])
def test_a_lost_sensor_has_no_vote_and_is_of_low_priority(lost):
    cell = Cell(["wall", "ceiling"]).run(30, wall=BREATHES, ceiling=BREATHES).run(60, wall=SILENT, **lost)

    assert cell.raised("no_breathing") == [75]
    assert {(alarm.sensor, alarm.priority) for alarm in cell.alarms("sensor_fault")} == {("ceiling", "low")}
    assert not cell.alarms("not_monitored")


def test_a_camera_does_not_cover_for_a_lost_radar():
    camera = {"state": "still", "sees_breathing": False}
    cell = Cell(["wall", "camera"]).run(30, wall=BREATHES, camera=camera)

    assert cell.run(15, camera=camera).counter.alarms == ["not_monitored"]
    assert cell.counter.level == "not_monitored"
    assert cell.run(15, wall=BREATHES).counter.level == "well"


def test_rates_fuse_by_quality_and_disagreement_lowers_it():
    def fused(other_bpm):
        wall = BREATHES | {"breathing_bpm": 14, "breathing_quality": 0.9}
        ceiling = BREATHES | {"breathing_bpm": other_bpm, "breathing_quality": 0.3}
        counter = Cell(["wall", "ceiling"]).run(3, wall=wall, ceiling=ceiling).counter
        return counter.breathing_bpm, counter.breathing_quality

    assert fused(15) == pytest.approx((14.25, 0.9))
    assert fused(28) == pytest.approx((14, 0.675))


@pytest.mark.parametrize("step_s", [-3600, 3600])
def test_a_clock_that_jumps_neither_raises_nor_delays_the_alarm(step_s):
    cell = Cell().run(30, wall=BREATHES).run(20, wall=SILENT)
    cell.t += step_s
    cell._breaths.clear()  # a new stream, and so a new processor

    assert cell.run(40, wall=SILENT).raised("no_breathing") == [75 + step_s]


def test_after_long_movement_an_alarm_waits_for_a_breath_to_show():
    cell = Cell().run(5, wall=BREATHES).run(40, wall=SILENT).run(30, wall=MOVES).run(15, wall=SILENT)

    assert cell.counter.level == "warning"
    assert cell.run(1, wall=BREATHES).raised("no_breathing") == []


@pytest.mark.parametrize(
    ("profile", "before_s", "movement", "after_s"),
    [
        ("standard", 40, MOVES, 21),
        ("high", 15, MOVES, 11),
        ("standard", 0, MOVES, 45),
        ("standard", 40, {"state": "convulsion"}, 5),
    ],
)
def test_that_wait_is_short_and_delays_no_arrest_that_follows_a_struggle(
    profile, before_s, movement, after_s
):
    cell = Cell(profile=profile).run(5, wall=BREATHES).run(before_s, wall=SILENT).run(30, wall=movement)

    assert cell.run(60, wall=SILENT).raised("no_breathing") == [35 + before_s + after_s]


def test_one_vote_fuses_as_the_same_vote_twice():
    state = State(
        cell="A",
        sensor="s",
        kind="any",
        time_us=9,
        state="still",
        health="ok",
        quality=1,
        sees_breathing=True,
        last_breath_us=5,
        own_counter_s=2,
        conditions=["out_of_bed"],
        breathing_bpm=12,
        breathing_quality=0.5,
    )

    assert fuse([state], {}) == fuse([state, state], {"s": 3})


IN_DOUBT = {"state": "concern", "breath": True}  # its count stands still


def test_a_sensor_in_doubt_does_not_hold_up_one_that_is_sure():
    cell = Cell(("wall", "ceiling")).run(10, wall=BREATHES, ceiling=BREATHES)

    assert cell.run(60, wall=SILENT, ceiling=IN_DOUBT).raised("no_breathing") == [56]


def test_a_sensor_that_sees_breathing_again_has_its_word_back():
    cell = Cell(("wall", "ceiling")).run(10, wall=BREATHES, ceiling=BREATHES)
    for _ in range(3):
        cell.run(30, wall=SILENT, ceiling=IN_DOUBT).run(5, wall=SILENT, ceiling=BREATHES)

    assert cell.raised("no_breathing") == []


def test_sensors_that_are_all_in_doubt_leave_the_cell_not_monitored():
    cell = Cell(("wall", "ceiling")).run(10, wall=BREATHES, ceiling=BREATHES)
    cell.run(90, wall=IN_DOUBT, ceiling=IN_DOUBT)

    assert (cell.raised("no_breathing"), cell.raised("not_monitored")) == ([], [68])
