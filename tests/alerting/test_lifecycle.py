"""Timelines, in seconds from the start, for every transition in docs/alarms.md."""

from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from alerting.errors import Missing, Refused
from tests.alerting.rig import Rig, alarm, route

TIERS = [route("staff"), route("senior", tier=2), route("governor", tier=3)]


def test_a_life_alarm_goes_out_at_once_and_only_once(tmp_path):
    rig = Rig(tmp_path)
    rig.until(10)
    arrest = rig.begin("A-1")
    assert rig.told() == [(10, "raised")]
    rig.until(59)
    (alert,) = rig.alerts()
    assert (alert.alarm_id, alert.cell, alert.unit, alert.state) == (
        arrest.id,
        "A-1",
        "A wing",
        "unacknowledged",
    )


def test_unanswered_it_climbs_the_tiers_and_then_reminds(tmp_path):
    rig = Rig(tmp_path, routes=TIERS)
    rig.begin("A-1")
    rig.until(365)
    rest = [(120, "escalated"), (240, "reminder"), (360, "reminder")]
    assert rig.told("staff") == [(0, "raised"), (60, "escalated"), *rest]
    assert rig.told("senior") == [(60, "escalated"), *rest]
    assert rig.told("governor") == rest
    assert len({alert.id for alert in rig.alerts()}) == 5


def test_acknowledged_but_not_attended_it_sounds_again_after_two_minutes_and_escalates(tmp_path):
    rig = Rig(tmp_path, routes=TIERS)
    case = rig.case(rig.begin("A-1"))
    rig.until(10)
    rig.lifecycle.acknowledge(case, "officer")
    rig.until(100)
    rig.lifecycle.acknowledge(case, "officer")  # buys no time
    rig.until(129.5)
    assert (case.state, case.needs_answer) == ("acknowledged", False)
    rig.until(130)
    assert (case.state, case.needs_answer) == ("unacknowledged", True)
    assert rig.told() == [(0, "raised"), (10, "acknowledged"), (130, "resounded")]
    assert rig.told("senior") == [(130, "resounded")]


def test_a_life_alarm_latches_when_breathing_returns(tmp_path):
    rig = Rig(tmp_path, routes=TIERS)
    arrest = rig.begin("A-1")
    case = rig.case(arrest)
    rig.until(5)
    rig.end(arrest)
    assert (case.state, case.needs_answer) == ("returned_unacknowledged", True)
    rig.until(70)
    rig.lifecycle.acknowledge(case, "officer")
    rig.until(195)
    assert rig.told() == [
        (0, "raised"),
        (5, "cleared"),
        (60, "escalated"),
        (70, "acknowledged"),
        (190, "resounded"),
    ]
    rig.until(4000)
    assert rig.lifecycle.cases() == [case]


@pytest.mark.parametrize("outcome", ["real", "false", "cell_empty"])
def test_a_check_closes_it_for_every_tier_that_heard(tmp_path, outcome):
    rig = Rig(tmp_path, routes=TIERS)
    arrest = rig.begin("A-1")
    rig.until(70)
    rig.end(arrest)
    rig.lifecycle.check(rig.case(arrest), "officer", outcome, "seen")
    rig.until(700)
    for name in ("staff", "senior"):
        last = rig.alerts(name)[-1]
        assert (last.type, last.state, last.outcome, last.actor) == (
            "alarm.closed",
            "closed",
            outcome,
            "officer",
        )
    assert rig.alerts("governor") == rig.lifecycle.cases() == []
    assert rig.entries("alarm.closed")[0].data["note"] == "seen"
    with pytest.raises(Missing):
        rig.lifecycle.find(arrest.id)


@pytest.mark.parametrize(("priority", "again_s"), [("high", 310), ("medium", 1810)])
def test_a_condition_that_outlasts_its_check_is_raised_again(tmp_path, priority, again_s):
    rig = Rig(tmp_path)
    arrest = rig.begin("A-1", priority=priority)
    rig.until(5)
    rig.lifecycle.check(rig.case(arrest), "officer", "real", "")
    rig.until(100)
    rig.restart()
    rig.until(again_s + 5)
    assert rig.told() == [(0, "raised"), (5, "closed"), (again_s, "raised")]
    assert rig.alerts()[-1].alarm_id == f"{arrest.id}-2"


def test_a_new_arrest_just_after_a_check_is_not_held_back(tmp_path):
    rig = Rig(tmp_path)
    first = rig.begin("A-1")
    rig.lifecycle.check(rig.case(first), "officer", "false", "")
    rig.until(3)
    rig.end(first)
    rig.until(50)
    rig.begin("A-1")
    assert rig.told() == [(0, "raised"), (0, "closed"), (50, "raised")]


def test_a_check_answers_earlier_alarms_of_its_kind_and_no_others(tmp_path):
    rig = Rig(tmp_path)
    records = []
    for cell, kind in [
        ("A-1", "no_breathing"),
        ("A-2", "no_breathing"),
        ("A-1", "convulsion"),
        *[("A-1", "no_breathing")] * 2,
    ]:
        records.append(rig.begin(cell, kind))
        rig.until(rig.clock.seconds + 1)
    rig.lifecycle.check(rig.case(records[3]), "officer", "false", "")
    assert [case.id for case in rig.lifecycle.cases()] == [records[n].id for n in (1, 2, 4)]


def test_replayed_records_raise_nothing_after_a_restart(tmp_path):
    rig = Rig(tmp_path)
    arrest = rig.begin("A-1")
    rig.until(20)
    ending = rig.end(arrest)
    rig.service.on_record(arrest)
    rig.lifecycle.check(rig.case(arrest), "officer", "real", "")
    rig.restart()
    rig.until(400)
    for record in (arrest, ending):
        rig.service.on_record(record)
    assert rig.told() == [(0, "raised"), (20, "cleared"), (20, "closed")]


def test_an_ending_whose_beginning_was_lost_still_calls_for_a_check(tmp_path):
    rig = Rig(tmp_path)
    rig.service.on_record(alarm("A-1", rig.clock.now_us(), active=False))
    assert rig.told() == [(0, "raised"), (0, "cleared")]
    assert rig.lifecycle.cases()[0].needs_answer


def test_a_deposed_worker_s_late_record_does_not_undo_an_acknowledgement(tmp_path):
    rig = Rig(tmp_path)
    arrest = rig.begin("A-1")
    rig.lifecycle.acknowledge(rig.case(arrest), "officer")
    rig.until(9)
    rig.service.on_record(replace(arrest, active=False, time_us=arrest.time_us + 2_000_000))

    rig.service.on_record(replace(arrest, time_us=arrest.time_us + 4_000_000))

    assert rig.told() == [(0, "raised"), (0, "acknowledged"), (9, "cleared")]


def test_a_condition_that_comes_back_under_its_id_sounds_again(tmp_path):
    rig = Rig(tmp_path)
    arrest = rig.begin("A-1")
    rig.end(arrest)
    rig.lifecycle.acknowledge(rig.case(arrest), "officer")
    rig.until(5)
    rig.service.on_record(replace(arrest, time_us=rig.clock.now_us()))
    assert (rig.told()[-1], rig.case(arrest).state) == ((5, "resounded"), "unacknowledged")


def test_timers_and_acknowledgements_carry_over_a_restart(tmp_path):
    rig = Rig(tmp_path)
    arrest = rig.begin("A-1")
    rig.lifecycle.acknowledge(rig.case(arrest), "officer")
    rig.until(50)
    rig.restart()
    rig.until(119)
    assert rig.case(arrest).acknowledged_by == "officer"
    rig.until(121)
    assert rig.told() == [(0, "raised"), (0, "acknowledged"), (120, "resounded")]


def test_setting_the_clock_back_does_not_silence_an_alarm(tmp_path):
    rig = Rig(tmp_path)
    case = rig.case(rig.begin("A-1"))
    rig.lifecycle.acknowledge(case, "officer")
    rig.clock.offset_s = -3600
    rig.until(30)
    assert case.needs_answer
    assert rig.lifecycle.cases() == [case]  # and no cell looks stalled


def test_nothing_but_a_check_gets_rid_of_a_life_alarm(tmp_path):
    rig = Rig(tmp_path)
    rig.lifecycle.shelves.take_out_of_service("A-1", 3600, "admin", "works")
    case = rig.case(rig.begin("A-1"))
    with pytest.raises(Refused):
        rig.lifecycle.shelve(case, "admin", 60, "noisy")
    rig.service.set_cells({"A-2": "A wing"})
    rig.holding.clear()
    rig.until(100)
    assert case.needs_answer
    assert rig.told()[0] == (0, "raised")


def test_an_audio_pause_does_not_hold_up_escalation(tmp_path):
    rig = Rig(tmp_path, routes=TIERS)
    case = rig.case(rig.begin("A-1"))
    rig.lifecycle.pause_audio(case, "officer", 120)
    rig.until(59)
    assert case.quiet_until_us > rig.clock.now_us()
    rig.until(60)
    assert (case.quiet_until_us, rig.told("senior")) == (0, [(60, "escalated")])
    assert rig.entries("alarm.audio_paused")[0].actor == "officer"


@pytest.mark.parametrize("order", [("acknowledged", "cleared"), ("cleared", "acknowledged")])
def test_a_technical_alarm_closes_once_mended_and_acknowledged(tmp_path, order):
    rig = Rig(tmp_path)
    fault = rig.begin("A-1", "not_monitored")
    rig.until(5)
    case, states = rig.case(fault), []
    with pytest.raises(Refused):
        rig.lifecycle.check(case, "officer", "false", "")
    for step in order:
        rig.end(fault) if step == "cleared" else rig.lifecycle.acknowledge(case, "officer")
        states.append(case.state)
    assert states == ["acknowledged" if order[0] == "acknowledged" else "returned_unacknowledged", "closed"]
    assert rig.told() == [(0.5, "raised"), (5, order[0]), (5, order[1]), (5, "closed")]


def test_a_mended_fault_is_quiet_and_goes_after_an_hour(tmp_path):
    rig = Rig(tmp_path, cells=1)
    fault = rig.begin("A-1", "not_monitored")
    rig.until(5)
    rig.end(fault)
    assert not rig.case(fault).needs_answer
    rig.until(3610)
    assert rig.told() == [(0.5, "raised"), (5, "cleared"), (3605, "closed")]


def test_a_standing_fault_escalates_slowly_and_is_not_forgotten(tmp_path):
    rig = Rig(tmp_path, cells=1, routes=TIERS[:2])
    fault = rig.begin("A-1", "not_monitored")
    rig.until(400)
    rig.lifecycle.acknowledge(rig.case(fault), "officer")
    rig.until(4001)
    assert rig.told() == [(0.5, "raised"), (300.5, "escalated"), (400, "acknowledged"), (4000, "resounded")]


def test_a_low_fault_never_nags_but_calls_again_when_it_gets_worse(tmp_path):
    rig = Rig(tmp_path, routes=[route("staff"), route("pager", priorities=["medium", "high"])])
    fault = rig.begin("A-1", "sensor_fault", priority="low", sensor="wall")
    rig.until(700)
    rig.lifecycle.acknowledge(rig.case(fault), "officer")
    rig.service.on_record(replace(fault, priority="medium"))
    assert rig.case(fault).state == "unacknowledged"
    rig.service.on_record(fault)
    rig.end(fault)
    assert rig.told() == [(0.5, "raised"), (700, "acknowledged"), (700, "updated"), (700, "cleared")]
    assert rig.told("pager") == [(700, "updated"), (700, "cleared")]


def test_a_shelf_expires(tmp_path):
    rig = Rig(tmp_path)
    fault = rig.begin("A-1", "not_monitored")
    rig.until(5)
    rig.lifecycle.shelve(rig.case(fault), "officer", 600, "engineer called")
    with pytest.raises(Refused):
        rig.lifecycle.acknowledge(rig.case(fault), "officer")
    rig.restart()
    rig.until(604.5)
    assert rig.case(fault).state == "shelved"
    rig.until(605)
    assert rig.case(fault).state == "unacknowledged"
    assert rig.told() == [(0.5, "raised"), (5, "shelved"), (605, "unshelved")]


def test_a_shelf_ends_when_its_fault_is_mended(tmp_path):
    rig = Rig(tmp_path)
    fault = rig.begin("A-1", "not_monitored")
    rig.until(5)
    rig.lifecycle.shelve(rig.case(fault), "officer", 600, "loose plug")
    rig.end(fault)
    rig.until(20)
    again = rig.begin("A-1", "not_monitored")
    rig.until(30)
    assert (rig.case(fault), rig.case(again).state) == (None, "unacknowledged")
    assert [alert.type for alert in rig.alerts() if alert.alarm_id == again.id] == ["alarm.raised"]


def test_a_shelf_ends_when_its_fault_becomes_graver(tmp_path):
    rig = Rig(tmp_path)
    fault = rig.begin("A-1", "sensor_fault", priority="low", sensor="wall")
    rig.until(5)
    rig.lifecycle.shelve(rig.case(fault), "officer", 3600, "the radar still covers it")
    rig.service.on_record(replace(fault, priority="medium"))
    assert rig.told() == [(0.5, "raised"), (5, "shelved"), (5, "unshelved")]
    assert (rig.case(fault).needs_answer, rig.alerts()[-1].priority) == (True, "medium")


def test_out_of_service_covers_a_cells_faults_and_expires(tmp_path):
    rig = Rig(tmp_path)
    fault = rig.begin("A-1", "not_monitored")
    rig.until(5)
    rig.lifecycle.shelves.take_out_of_service("A-1", 100, "admin", "new sensor")
    rig.lifecycle.apply_shelves("admin")
    assert rig.case(fault).state == "out_of_service"
    rig.until(110)
    assert rig.told() == [(0.5, "raised"), (5, "out_of_service"), (105, "unshelved")]
    assert [entry.type for entry in rig.entries("cell.*")] == ["cell.out_of_service", "cell.in_service"]


def test_routes_match_on_unit_kind_and_priority(tmp_path):
    routes = [
        route("b", units=["B wing"]),
        route("fits", kinds=["convulsion"]),
        route("high", priorities=["high"]),
    ]
    rig = Rig(tmp_path, cells=12, routes=routes)
    rig.begin("A-1", "convulsion")
    rig.begin("B-11", "out_of_bed", priority="medium")
    rig.begin("Z-9", priority="medium")  # a cell that the site file lacks could be anyone's
    cells = {name: [alert.cell for alert in rig.alerts(name)] for name in ("b", "fits", "high", "topic")}
    assert cells == {"b": ["B-11", "Z-9"], "fits": ["A-1"], "high": ["A-1"], "topic": ["A-1", "B-11", "Z-9"]}


_STEPS = [
    "arrest",
    "fault",
    "end",
    "acknowledge",
    "shelve",
    "pause",
    "out of service",
    "restart",
    "stall",
    "wait",
]


@settings(max_examples=25)
@given(st.lists(st.tuples(st.sampled_from(_STEPS), st.sampled_from(["A-1", "A-2"])), min_size=8, max_size=30))
def test_whatever_else_happens_an_unchecked_life_alarm_calls_again(tmp_path_factory, steps):
    rig = Rig(tmp_path_factory.mktemp("site"), routes=TIERS, group_cells=2)
    arrests = [rig.begin("A-1")]
    for step, cell in steps:
        for case in [case for case in rig.lifecycle.cases() if cell in case.all_cells]:
            with suppress(Refused):
                if step == "acknowledge":
                    rig.lifecycle.acknowledge(case, "officer")
                elif step == "shelve":
                    rig.lifecycle.shelve(case, "officer", 3600, "noisy")
                elif step == "pause":
                    rig.lifecycle.pause_audio(case, "officer", 120)
        _disturb(rig, step, cell, arrests)
        rig.until(rig.clock.seconds + (20 if step == "wait" else 1))
    before = len(rig.alerts())
    rig.until(rig.clock.seconds + 120)
    calling = {alert.alarm_id for alert in rig.alerts()[before:] if alert.state.endswith("unacknowledged")}
    assert {arrest.id for arrest in arrests} <= calling
    assert len({alert.id for alert in rig.alerts()}) == len(rig.alerts())


def _disturb(rig, step, cell, arrests):
    if step == "arrest":
        arrests.append(rig.begin(cell))
    elif step == "fault":
        rig.begin(cell, "not_monitored")
    elif step == "end":
        for record in [record for record in rig.holding.values() if record.cell == cell]:
            rig.end(record)
    elif step == "out of service":
        rig.lifecycle.shelves.take_out_of_service(cell, 3600, "admin", "works")
    elif step == "restart":
        rig.restart()
    elif step == "stall":
        rig.silent ^= {cell}
