from dataclasses import replace

import pytest

from alerting.commissioning.judge import judge
from alerting.commissioning.steps import STEPS
from tests.alerting.commissioning.volunteer import acted
from tests.alerting.rig import START_US


def seen(name, **changes):
    return list(acted(STEPS[name], START_US, **changes))


def judged(name, states, sensors=("wall",)):
    return judge(STEPS[name], START_US, sensors, states)


@pytest.mark.parametrize("name", STEPS)
def test_a_step_passes_on_evidence_and_never_on_silence_or_a_fault(name):
    assert judged(name, seen(name)).result == "pass"
    assert judged(name, []).result == "unclear"
    assert judged(name, seen(name, health="fault", state="unknown")).result == "unclear"
    assert judged(name, seen(name)[::2] * 2).result == "unclear"  # repeats fill no gap
    assert judged(name, seen(name), ["wall", "door"]).finding == "Too little came from door."


@pytest.mark.parametrize(
    ("name", "changes", "result"),
    [
        ("floor", {"state": "concern"}, "fail"),
        ("floor", {"state": "empty"}, "fail"),
        ("floor", {"state": "unknown", "health": "blind"}, "fail"),
        ("floor", {"sees_breathing": False}, "fail"),
        ("floor", {"last_breath_us": START_US}, "fail"),
        ("floor", {"state": "motion"}, "unclear"),
        ("empty", {"state": "unknown", "health": "blind"}, "pass"),
        ("empty", {"state": "empty"}, "pass"),
        ("empty", {"state": "motion"}, "fail"),
        ("empty", {"breathing_bpm": 14}, "fail"),
        ("neighbour", {"state": "still"}, "fail"),
    ],
)
def test_what_a_sensor_shows_decides_the_result(name, changes, result):
    attempt = judged(name, seen(name, **changes))
    assert (attempt.result, attempt.advice == STEPS[name].advice) == (result, result == "fail")


def test_one_sensor_is_enough_to_cover_a_place_and_to_spoil_an_empty_cell():
    both = ["wall", "door"]
    floor = judged("floor", seen("floor", state="concern") + seen("floor", sensor="door"), both)
    assert (floor.result, floor.life_percent) == ("pass", {"wall": 0, "door": 100})
    empty = judged("empty", seen("empty") + seen("empty", sensor="door", state="still"), both)
    assert (empty.result, empty.finding) == ("fail", "Life was seen in 100% of the seconds, by door.")


def test_a_hold_must_show_as_a_pause_on_every_sensor_that_sees_breathing():
    honest = seen("hold")
    fooled = [replace(state, state="still", last_breath_us=state.time_us) for state in honest]
    assert judged("hold", fooled).result == "fail"
    assert (
        judged("hold", honest + [replace(s, sensor="door") for s in fooled], ["wall", "door"]).result
        == "fail"
    )
    blind = [replace(s, health="blind", state="unknown") if s.state == "concern" else s for s in honest]
    assert judged("hold", blind).result == "fail"
    assert judged("hold", honest[:50] + seen("hold", state="concern")[50:]).result == "unclear"
    assert judged("hold", seen("hold", state="concern", last_breath_us=START_US)).result == "fail"
