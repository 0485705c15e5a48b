"""Ways in which a cell could stay quiet through an arrest, as timelines. docs/safety.md lists them."""

import pytest

from tests.processors.cell.timeline import BREATHES, EMPTY, FROZEN, MOVES, PULSE, SILENT, Cell

CONVULSES = {"state": "convulsion", "conditions": ["convulsion"]}


def priorities(cell):
    return {alarm.priority for kind in cell.counter.alarms for alarm in cell.alarms(kind)[-1:]}


def test_an_empty_view_does_not_cover_for_an_unplugged_radar():
    cell = Cell(["wall", "bed"]).run(30, wall=BREATHES, bed=EMPTY).run(20, wall=SILENT, bed=EMPTY)

    assert cell.run(11, bed=EMPTY).counter.level == "not_monitored"
    assert priorities(cell) == {"medium"}


def test_an_empty_view_neither_restarts_the_counter_nor_ends_an_alarm():
    cell = Cell(["wall", "bed"]).run(30, wall=BREATHES, bed=EMPTY)
    for _ in range(3):
        cell.run(39, wall=SILENT, bed=EMPTY).run(1, wall=FROZEN, bed=EMPTY)

    assert cell.raised("no_breathing") == [76]
    assert "no_breathing" in cell.run(60, bed=EMPTY).counter.alarms


def test_someone_out_of_every_view_is_not_monitored():
    cell = Cell(["bed"]).run(30, bed=BREATHES).run(10, bed=MOVES).run(90, bed=EMPTY)

    assert (cell.raised("not_monitored"), cell.raised("no_breathing")) == ([98], [])
    assert cell.run(1, bed=BREATHES).counter.level == "well"


@pytest.mark.parametrize(("radar_s", "camera_s"), [(-8, 0), (-12, 0), (0, 9), (-12, 12), (0, 3600)])
def test_a_camera_on_another_clock_takes_no_vote_from_the_radar(radar_s, camera_s):
    radar, camera = {"ahead_s": radar_s}, PULSE | {"ahead_s": camera_s}
    cell = Cell(["wall", "camera"]).run(60, wall=BREATHES | radar, camera=camera)

    assert cell.counter.alarms == (["sensor_fault"] if camera_s > 60 else [])
    assert "no_breathing" not in cell.run(44, wall=SILENT | radar, camera=camera).counter.alarms
    assert "no_breathing" in cell.run(1, wall=SILENT | radar, camera=camera).counter.alarms


@pytest.mark.parametrize("ahead_s", [20, 30, 3600])
def test_an_old_breath_on_a_clock_that_runs_ahead_ends_no_alarm(ahead_s):
    ahead = {"ahead_s": ahead_s}
    cell = Cell(["wall", "bed", "camera"], "high").run(30, wall=BREATHES, camera=PULSE)
    cell.breathed("bed", ahead_s).run(35, wall=SILENT, camera=PULSE)
    cell.order("set_profile", profile="sleep-apnoea")
    cell.run(20, wall=FROZEN, bed=SILENT | ahead, camera=PULSE | ahead)

    assert all(alarm.active for alarm in cell.alarms("no_breathing"))
    assert "no_breathing" in cell.counter.alarms
    assert "no_breathing" not in cell.run(2, bed=BREATHES | ahead).counter.alarms


def test_a_clock_that_falls_back_joins_no_twitch_to_earlier_movement():
    ahead, behind = {"ahead_s": 9}, {"ahead_s": -3}
    cell = Cell(profile="high").run(10, wall=MOVES | ahead).run(18, wall=SILENT | behind)
    cell.run(2, wall=MOVES | behind).run(13, wall=SILENT | behind)

    assert cell.counter.level in ("alarm", "not_monitored")


@pytest.mark.parametrize(
    ("seen_s", "gap_s", "gap"), [(4, 4, {}), (3, 6, {}), (1, 25, {"wall": FROZEN | {"health": "blind"}})]
)
@pytest.mark.parametrize("others", [{}, {"camera": PULSE}])
def test_short_gaps_add_up(seen_s, gap_s, gap, others):
    cell = Cell(["wall", *others]).run(30, wall=BREATHES, **others)
    while cell.t < 100:
        cell.run(gap_s, **gap, **others).run(seen_s, wall=SILENT, **others)

    assert cell.raised("not_monitored") == [88]


def test_a_clock_that_is_set_back_drops_no_order_and_lengthens_no_vacancy():
    cell = (
        Cell().run(5, wall=SILENT).order("set_profile", profile="sleep-apnoea").vacate("confirm_vacant", 100)
    )
    cell.t -= 3600

    assert cell.run(90, wall=SILENT).counter.level == "vacant"
    assert cell.run(15, wall=SILENT).counter.level == "well"
    assert cell.order("set_profile", profile="high").counter.profile == "high"
    assert cell.vacate("confirm_vacant").run(1, wall=SILENT).order("set_occupied").counter.level == "well"
    assert cell.vacate("confirm_vacant").run(11, wall=BREATHES).counter.level == "well"


def test_a_command_that_comes_again_changes_nothing():
    cell = (
        Cell()
        .run(5, wall=SILENT)
        .vacate("confirm_vacant")
        .run(1, wall=SILENT)
        .order("set_occupied")
        .restart()
    )
    cell.t -= 1

    assert cell.vacate("confirm_vacant").counter.vacant_until_us is None


def test_losing_the_sensor_that_saw_a_convulsion_does_not_end_it():
    cell = Cell(["wall", "bed"]).run(20, wall=MOVES, bed=CONVULSES).run(60, wall=BREATHES).restart()

    assert "convulsion" in cell.run(30, wall=BREATHES).counter.alarms
    assert "convulsion" not in cell.run(2, wall=BREATHES, bed=BREATHES).counter.alarms


def test_a_rate_alarm_does_not_fade_while_nothing_is_seen():
    cell = Cell(["wall", "bed"]).run(50, wall=BREATHES | {"breathing_bpm": 4}, bed=EMPTY)

    assert "breathing_rate" in cell.run(300, bed=EMPTY).counter.alarms


@pytest.mark.parametrize("before_s", [45, 1, -10, -40])
def test_a_vacancy_set_about_a_pause_silences_nothing(before_s):
    cell = (
        Cell()
        .run(10, wall=MOVES)
        .run(60 - max(before_s, 0), wall=BREATHES)
        .run(max(-before_s, 0), wall=SILENT)
    )
    cell.vacate().run(max(before_s, 0), wall=BREATHES).run(100, wall=SILENT)

    assert cell.raised("no_breathing") == [115]
    assert cell.vacate().run(10, wall=MOVES).run(20, wall=SILENT).counter.level == "alarm"


@pytest.mark.parametrize(
    ("movement", "after_s", "level"),
    [(MOVES, 10, "vacant"), (MOVES, 20, "alarm"), ({"state": "convulsion"}, 1, "alarm")],
)
def test_a_vacancy_takes_effect_if_someone_has_just_walked_out(movement, after_s, level):
    cell = Cell().run(30, wall=BREATHES).run(8, wall=movement).run(after_s, wall=SILENT).vacate()

    assert cell.run(100, wall=SILENT).counter.level == level


def test_a_vacancy_that_the_sensors_have_contradicted_is_not_borne_out_by_a_later_struggle():
    cell = Cell().vacate().run(60, wall=BREATHES).run(20, wall=MOVES).run(60, wall=SILENT)

    assert cell.counter.level == "alarm"


def test_a_look_makes_a_cell_vacant_at_once_though_the_officer_lingers():
    cell = Cell().run(60, wall=SILENT).vacate("confirm_vacant")

    assert cell.counter.level == "vacant"
    assert cell.run(15, wall=MOVES).run(100, wall=SILENT).counter.level == "vacant"


def test_breathing_that_only_staff_can_see_is_not_monitored_until_a_sensor_sees_it_or_the_word_expires():
    def vouched():
        return (
            Cell().run(5, wall=BREATHES).run(60, wall=SILENT).vacate("set_unseen", 600).run(300, wall=SILENT)
        )

    assert (vouched().counter.alarms, priorities(vouched())) == (["not_monitored"], {"medium"})
    assert vouched().run(10, wall=BREATHES).counter.level == "well"
    assert vouched().run(320, wall=SILENT).counter.alarms == ["not_monitored"]
    assert vouched().run(350, wall=SILENT).counter.alarms == ["no_breathing"]
