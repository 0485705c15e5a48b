"""Grouping, and the watch that is kept on the pipeline from outside it."""

import math

from alerting.api import views
from schemas.records import SECOND_US
from tests.alerting.rig import Rig, alarm, counter, route, wing


def lose_switch(rig, cells):
    """Their last packets lie up to 3 s apart, and the worker raises each alarm 10 s after."""
    start_s, faults = rig.clock.seconds, []
    for second in range(4):
        rig.until(start_s + second)
        rig.unplugged.update(cells[second::4])
    for second in range(4):
        rig.until(start_s + 10 + second)
        faults += [rig.begin(cell, "not_monitored") for cell in cells[second::4]]
    return faults


def test_a_switch_gives_one_alert_and_never_delays_a_life_alarm(tmp_path):
    rig = Rig(tmp_path, cells=60, routes=[route("staff"), route("a", units=["A wing"])])
    rig.until(10)
    cells = list(wing(60))[5:45]
    faults = lose_switch(rig, cells)
    arrests = [rig.begin(cell) for cell in list(wing(60))[:8]]
    assert [alert.alarm_id for alert in rig.alerts()] == [arrest.id for arrest in arrests]
    rig.until(25)
    (group,) = [alert for alert in rig.alerts() if not alert.life]
    assert (group.kind, group.cell, group.unit, set(group.cells)) == ("not_monitored", "", None, set(cells))
    assert group in rig.alerts("a")
    assert rig.entries("alarm.grouped", cell="A-6")[0].data["group"] == group.alarm_id

    rig.restart()
    rig.until(50)
    for fault in faults:
        rig.end(fault)
    rig.until(55)
    assert [alert.type for alert in rig.alerts() if not alert.life] == ["alarm.raised", "alarm.cleared"]


def test_a_few_faults_stay_apart_and_are_not_kept_waiting(tmp_path):
    rig = Rig(tmp_path, cells=20)
    rig.until(10)
    lose_switch(rig, ["A-1", "A-2", "A-3"])
    assert rig.told() == [(20.5, "raised"), (21.5, "raised"), (22.5, "raised")]


def test_a_trickle_of_faults_becomes_a_group(tmp_path):
    rig = Rig(tmp_path, cells=20)
    for second, cell in enumerate(wing(12)):
        rig.until(second)
        rig.begin(cell, "not_monitored")
    rig.until(20)
    assert [alert.cell for alert in rig.alerts() if alert.type == "alarm.raised"] == [
        "A-1",
        "A-2",
        "A-3",
        "A-4",
        "",
    ]
    assert len(rig.lifecycle.cases()[-1].cells) == 8


def test_a_cell_that_stays_dead_does_not_hide_in_its_group(tmp_path):
    rig = Rig(tmp_path, cells=10)
    *mended, dead = [rig.begin(cell, "not_monitored") for cell in wing(10)]
    rig.until(10)
    rig.lifecycle.acknowledge(rig.lifecycle.cases()[0], "officer")
    for fault in mended:
        rig.end(fault)
    rig.until(45)
    assert [(case.id, case.state) for case in rig.lifecycle.cases()] == [(dead.id, "unacknowledged")]


def test_a_shelved_outage_covers_neither_more_cells_nor_the_next_outage(tmp_path):
    rig = Rig(tmp_path, cells=20)
    cells = list(wing(20))
    for cell in cells[:10]:
        rig.begin(cell, "not_monitored")
    rig.until(2)
    rig.lifecycle.shelve(rig.lifecycle.cases()[0], "officer", 3600, "switch being replaced")
    for cell in cells[10:]:
        rig.begin(cell, "not_monitored")
    rig.until(10)
    assert [(case.state, len(case.cells)) for case in rig.lifecycle.cases()] == [
        ("shelved", 10),
        ("unacknowledged", 10),
    ]


def test_a_worker_that_stops_gives_one_alert_within_15_s(tmp_path):
    rig = Rig(tmp_path, cells=3)
    rig.until(100)
    rig.silent = rig.unplugged = {"A-1", "A-2"}
    rig.until(115)
    (alert,) = rig.alerts()
    assert (alert.kind, alert.life, alert.cells) == ("not_monitored", False, ["A-1", "A-2"])
    tiles = [(tile.level, tile.breathing_bpm) for tile in views.tiles(rig.service)]
    assert tiles == [("not_monitored", None), ("not_monitored", None), ("well", 14)]
    rig.restart()  # which must not look like a recovery
    rig.until(130)
    rig.silent = rig.unplugged = set()
    rig.until(135)
    assert rig.told() == [(112.5, "raised"), (131, "cleared")]


def test_a_pipeline_that_never_starts_is_reported(tmp_path):
    rig = Rig(tmp_path, cells=1)
    rig.silent = {"A-1"}
    rig.until(70)
    assert rig.told() == [(60.5, "raised")]
    assert rig.alerts()[0].cell == "A-1"


def test_a_pause_of_this_process_alone_raises_nothing(tmp_path):
    rig = Rig(tmp_path)
    rig.until(10)
    rig.clock.seconds = 30.5
    rig.service.tick()
    rig.until(60)
    assert rig.told() == []


def test_old_counters_are_not_shown_as_the_present(tmp_path):
    rig = Rig(tmp_path, cells=1)
    rig.service.on_record(counter("A-1", rig.clock.now_us() - 40 * SECOND_US))
    assert views.tiles(rig.service)[0].level == "not_monitored"


def test_a_lost_ending_is_made_good_but_silence_ends_nothing(tmp_path):
    rig = Rig(tmp_path)
    over, unheard = rig.begin("A-1"), rig.begin("A-2")
    del rig.holding[over.id]
    rig.silent = {"A-2"}
    rig.until(100)
    assert (rig.case(over).alarm.active, rig.case(unheard).alarm.active) == (False, True)


def test_an_arrest_gets_through_on_the_counters_alone(tmp_path):
    rig = Rig(tmp_path)
    rig.readings["A-1"] = {"level": "alarm", "alarms": ["no_breathing"]}
    rig.until(40)
    assert rig.told() == [(26, "raised")]
    assert (rig.alerts()[0].kind, rig.alerts()[0].life, rig.alerts()[0].priority) == (
        "no_breathing",
        True,
        "high",
    )


def test_the_set_of_cells_can_change(tmp_path):
    rig = Rig(tmp_path)
    fault = rig.begin("A-1", "not_monitored")
    rig.until(100)
    rig.service.set_cells({"A-2": "A wing", "C-1": "C wing"})
    rig.holding.clear()
    rig.silent = {"C-1"}
    rig.until(150)
    assert [tile.id for tile in views.tiles(rig.service)] == ["A-2", "C-1"]
    assert not rig.case(fault).alarm.active
    rig.until(165)
    assert (rig.told()[-1], rig.alerts()[-1].unit) == ((160.5, "raised"), "C wing")


def test_absurd_numbers_cost_neither_the_alarm_nor_the_wall(tmp_path):
    rig = Rig(tmp_path)
    rig.service.on_record(alarm("A-1", 2**62))
    rig.service.on_record(counter("A-2", rig.clock.now_us(), breathing_bpm=math.nan, heart_bpm=math.inf))
    assert rig.alerts()[0].raised_us == rig.clock.now_us()
    assert views.tiles(rig.service)[1].breathing_bpm is None


def test_each_unit_needs_a_console_that_can_be_heard(tmp_path):
    rig = Rig(tmp_path, cells=12, no_console_s=30)
    for second in range(3, 46, 3):
        rig.until(second)
        rig.service.consoles.report("one", "A wing", sound=True)
        rig.service.consoles.report("two", None, sound=False)
    assert [(alert.kind, alert.unit) for alert in rig.alerts()] == [("no_console", "B wing")]
    rig.restart()
    rig.until(50)
    rig.service.consoles.report("two", None, sound=True)
    rig.until(51)
    assert [pair for pair in rig.told() if pair[1] != "updated"] == [(30, "raised"), (50.5, "cleared")]


def test_a_workers_backlog_after_an_outage_is_not_a_second_outage(tmp_path):
    rig = Rig(tmp_path, cells=3)
    rig.until(10)
    rig.silent = set(wing(3))
    rig.until(60)
    rig.silent = set()
    over, recovering, dead = (rig.begin(cell, "not_monitored") for cell in wing(3))
    ending = rig.end(over)
    rig.until(64)
    rig.end(recovering)
    rig.until(90)
    for record in (over, ending):
        rig.service.on_record(record)
    rig.until(95)
    assert rig.told() == [(22.5, "raised"), (61, "cleared"), (70, "raised")]
    assert rig.alerts()[-1].alarm_id == dead.id
    assert len(rig.entries("alarm.cleared", alarm=over.id)) == 1
