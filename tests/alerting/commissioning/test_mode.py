from dataclasses import replace

import pytest

from alerting.alarms.watches import Watch
from alerting.api.views import tiles
from alerting.commissioning.mode import IDLE_S, LAG_S
from alerting.commissioning.steps import STEPS
from alerting.config import TOPIC_ROUTE
from alerting.errors import Refused
from schemas.records import SECOND_US, SensorStatus
from tests.alerting.commissioning.volunteer import acted
from tests.alerting.rig import START_US, Rig, alarm

WATCH = Watch("W-1", "A-1", "close", "high", 300, "nurse", "ann", START_US, 2 * START_US)


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    rig.until(2)
    yield rig
    rig.service.journal.close()


def start(rig, cell="A-1", minutes=20, actor="sam", looked_in=True):
    rig.service.commissioning.start(cell, actor, minutes, looked_in)


def end(rig):
    return rig.service.commissioning.end("A-1", "sam", "Ended by sam.")


def raised(rig, route="staff"):
    return [(alert.cell, alert.kind) for alert in rig.alerts(route) if alert.type == "alarm.raised"]


def do(rig, name, **changes):
    step = STEPS[name]
    rig.unplugged.add("A-1")
    rig.service.commissioning.begin_step("A-1", step)
    for state in acted(step, rig.clock.now_us(), **changes):
        rig.service.on_record(state)
    rig.until(rig.clock.seconds + step.seconds + LAG_S)


def test_a_test_is_told_and_shown_and_its_alarms_page_nobody(rig):
    start(rig)
    assert [(tile.level, bool(tile.test_until_us)) for tile in tiles(rig.service)] == [
        ("not_monitored", True),
        ("well", False),
    ]
    rig.readings["A-1"] = {"level": "alarm", "state": "concern", "since_breath_s": 90}
    arrest, fault = rig.begin("A-1"), rig.begin("A-1", "sensor_fault")
    rig.begin("A-2")
    rig.until(100)
    rig.readings.clear()
    rig.until(101)
    endings = [rig.end(arrest), rig.end(fault)]
    rig.until(102)
    assert end(rig).test_alarms == ["no_breathing", "sensor_fault"]
    for record in (arrest, fault, *endings):  # Kafka may deliver them again
        rig.service.on_record(record)
    rig.until(130)
    assert raised(rig) == raised(rig, TOPIC_ROUTE) == [("A-1", "test_mode"), ("A-2", "no_breathing")]
    assert [case.alarm.cell for case in rig.lifecycle.cases()] == ["A-2"]
    marked = [(entry.type, entry.data["test"]) for entry in rig.entries(alarm=arrest.id)]
    assert marked == [("alarm.test_raised", True), ("alarm.test_cleared", True)]


def test_a_condition_that_still_holds_pages_at_the_end_and_once(rig):
    start(rig)
    rig.readings["A-1"] = {"level": "alarm", "state": "concern", "since_breath_s": 90}
    rig.begin("A-1")
    rig.until(101)
    end(rig)
    assert raised(rig)[1:] == [("A-1", "no_breathing")]
    rig.until(140)
    assert raised(rig)[1:] == [("A-1", "no_breathing")]


def test_the_backstop_still_stands_behind_a_silent_worker(rig):
    start(rig)
    rig.readings["A-1"] = {"state": "concern", "since_breath_s": 90}
    rig.until(30)
    assert raised(rig) == [("A-1", "test_mode")]
    end(rig)
    assert raised(rig)[1:] == [("A-1", "no_breathing")]


@pytest.mark.parametrize(
    ("minutes", "happening", "ends_s", "cause"),
    [
        (1, lambda rig: None, 62, "time ran out"),
        (1, lambda rig: setattr(rig.clock, "offset_s", -3600), 62, "time ran out"),
        (20, lambda rig: None, 2 + IDLE_S, "no step"),
        (20, lambda rig: rig.restart(), 5.5, "restarted"),
        (20, lambda rig: rig.silent.add("A-1"), 17, "no data"),
        (20, lambda rig: rig.service.watches.put(WATCH, ""), 5.5, "under a watch"),
        (20, lambda rig: rig.readings.update({"A-1": {"sensors": []}}), 6, "sensors were changed"),
        (20, lambda rig: rig.begin("A-1", "convulsion", raised_us=START_US), 5.5, "life alarm"),
    ],
)
def test_it_ends_by_itself_and_then_pages(rig, minutes, happening, ends_s, cause):
    start(rig, minutes=minutes)
    rig.begin("A-1")
    rig.until(5)
    happening(rig)
    rig.until(ends_s + 1)
    assert [at_s for to, at_s, a in rig.queued if (to, a.kind) == ("staff", "no_breathing")] == [ends_s]
    assert cause in rig.entries("cell.test_ended")[0].data["report"]["ending"]
    assert tiles(rig.service)[0].test_until_us is None


@pytest.mark.parametrize(
    ("before", "words"),
    [
        (lambda rig: rig.end(rig.begin("A-1")), "life alarm"),
        (lambda rig: rig.readings.update({"A-1": {"level": "warning"}}), "pause"),
        (lambda rig: rig.readings.update({"A-1": {"alarms": ["heart_rate"]}}), "an alarm"),
        (lambda rig: rig.service.watches.put(WATCH, ""), "watch"),
        (lambda rig: rig.silent.add("A-1"), "no data"),
        (lambda rig: start(rig, actor="ann"), "already"),
        (lambda rig: start(rig, "A-2"), "testing A-2"),
    ],
)
def test_it_cannot_start(rig, before, words):
    before(rig)
    rig.until(15)
    with pytest.raises(Refused, match=words):
        start(rig)


def test_only_a_vacant_cell_needs_no_look(rig):
    with pytest.raises(Refused, match="Look in"):
        start(rig, looked_in=False)
    rig.readings["A-1"] = {"level": "vacant", "vacant_until_us": 2 * START_US}
    rig.until(3)
    start(rig, looked_in=False)
    assert tiles(rig.service)[0].test_until_us == START_US + (3 + 20 * 60) * SECOND_US


def test_a_fault_from_before_the_test_goes_on_as_usual(rig):
    ahead = alarm("A-1", rig.clock.now_us() + 3 * SECOND_US, "sensor_fault")  # its host's clock is fast
    rig.service.on_record(ahead)
    start(rig)
    rig.until(8)
    rig.service.on_record(replace(ahead, active=False))
    assert [a.type for a in rig.alerts() if a.kind == "sensor_fault"] == ["alarm.raised", "alarm.cleared"]


def test_steps_never_lengthen_a_test(rig):
    start(rig, minutes=2)
    do(rig, "empty")
    with pytest.raises(Refused, match="Too little"):
        do(rig, "floor")


def test_a_cell_stands_by_its_last_test_that_decided(rig):
    def standing():
        return rig.service.commissioning.standing("A-1")

    assert standing() == "never"
    start(rig)
    with pytest.raises(Refused, match="cannot be skipped"):
        rig.service.commissioning.skip_step("A-1", STEPS["floor"], "sam", "dirty")
    rig.service.commissioning.skip_step("A-1", STEPS["neighbour"], "sam", "end of the row")
    do(rig, "floor", state="motion")
    for name in STEPS.keys() - {"neighbour", "floor"}:
        do(rig, name)
    assert rig.service.commissioning.find("A-1").report.verdict == "incomplete"
    do(rig, "floor")
    assert (end(rig).verdict, standing()) == ("passed", "passed")
    start(rig)
    assert (end(rig).verdict, standing()) == ("incomplete", "passed")
    rig.restart()
    assert standing() == "passed"
    rig.readings["A-1"] = {"sensors": [SensorStatus(id="ceiling", health="ok")]}
    rig.until(rig.clock.seconds + 1)
    assert standing() == "changed"
    start(rig)
    do(rig, "neighbour", sensor="ceiling", state="still")
    with pytest.raises(Refused, match="has failed"):
        rig.service.commissioning.skip_step("A-1", STEPS["neighbour"], "sam", "never mind")
    assert (end(rig).verdict, standing()) == ("failed", "failed")
