"""Watches, with the rig standing in for a worker that obeys."""

from dataclasses import replace

import pytest

from alerting.alarms.watches import Watch
from alerting.config import Rounds
from alerting.errors import Refused
from schemas.profiles import PROFILES
from schemas.records import SECOND_US, Command
from tests.alerting.rig import START_US, Rig, counter, wing
from tests.alerting.served import eventually

ACUTE = Watch("W-1", "A-1", "acute", "high", 300, "nurse", "officer", START_US, START_US + 3600 * SECOND_US)
ORDER = {"cell": "A-1", "level": "acute", "ordered_by": "Duty nurse"}


def set_profile(rig, cell, profile):
    rig.readings[cell] = {"profile": profile, "alarm_s": PROFILES[profile].alarm_s}


def obey(rig):
    """Gives each cell's profile after a few seconds."""
    for _ in range(3):
        rig.until(rig.clock.seconds + 1)
        while rig.service.orders.queued:
            if (order := rig.service.orders.queued.popleft()).action == "set_profile":
                set_profile(rig, order.cell, order.profile)
    return [rig.service.wall.counter(cell).profile for cell in wing(2)]


def test_a_watch_sets_the_profile_and_the_checks_and_moves_with_the_person(tmp_path):
    rig = Rig(tmp_path, rounds=Rounds())
    set_profile(rig, "A-1", "sleep-apnoea")
    rig.until(2)
    rig.service.watches.put(ACUTE, "")
    assert obey(rig) == ["high", "standard"]
    assert rig.service.rounds.visit("A-1").overdue_us <= rig.clock.now_us() + 300 * SECOND_US
    rig.restart()
    rig.service.watches.move(rig.service.watches.find("w-1"), "A-2", "officer")
    assert obey(rig) == ["sleep-apnoea", "high"]
    assert [rig.service.rounds.longest_s(cell) for cell in wing(2)] == [900, 300]
    assert [(alert.kind, alert.cell) for alert in rig.alerts()] == [("profile_relaxed", "A-1")]


def test_nothing_but_lowering_it_relaxes_a_watched_cell(tmp_path):
    rig = Rig(tmp_path)
    rig.service.watches.put(ACUTE, "")
    obey(rig)
    with pytest.raises(Refused):
        rig.service.watches.refuse_laxer("A-1", "standard")
    set_profile(rig, "A-1", "standard")  # a restore, or the site file
    rig.until(40)
    assert obey(rig)[0] == "high"
    rig.queued.clear()
    rig.service.watches.end(ACUTE, "senior", "reviewed")
    assert obey(rig)[0] == "standard"
    assert [(alert.kind, "W-1" in str(alert)) for alert in rig.alerts()] == [("watch_lowered", False)]


def test_a_watch_never_relaxes_a_stricter_profile_nor_a_cellmates_watch(tmp_path):
    rig = Rig(tmp_path)
    set_profile(rig, "A-2", "infant")
    watches = [
        ACUTE,
        replace(ACUTE, reference="W-2", check_s=600),
        replace(ACUTE, reference="W-3", cell="A-2"),
    ]
    for watch in watches:
        rig.service.watches.put(watch, "")
    assert obey(rig) == ["high", "infant"]
    for watch in watches[::2]:
        rig.service.watches.end(watch, "senior", "reviewed")
    assert (obey(rig), rig.service.rounds.longest_s("A-1")) == (["high", "infant"], 600)


def test_a_watch_that_is_due_for_review_says_so_and_goes_on(tmp_path):
    rig = Rig(tmp_path)
    rig.service.watches.put(replace(ACUTE, review_us=START_US + 10 * SECOND_US), "")
    obey(rig)
    rig.until(20)
    assert ([alert.kind for alert in rig.alerts()], obey(rig)[0]) == (["watch_review"], "high")


async def test_an_officer_raises_a_watch_and_only_a_supervisor_lowers_it(served):
    served.bus.deliver(counter("A-1", served.clock.now_us()))
    for reference, order in (("John Smith", ORDER), ("Smith", ORDER), ("W-1", ORDER | {"level": "nope"})):
        assert (await served.call("PUT", f"/watches/{reference}", order))[0] == 400
    assert (await served.call("PUT", "/watches/W-1", ORDER))[0] == 200
    await eventually(lambda: [c for c in served.bus.sent if isinstance(c, Command) and c.profile == "high"])
    assert (await served.call("GET", "/cells/A-1"))[1]["tile"]["watch"] == "acute"
    lower = ORDER | {"level": "close"}
    for request, role, status in [
        (("PUT", "/cells/A-1/profile", {"profile": "standard", "reason": "noisy"}), "admin", 409),
        (("PUT", "/watches/w-1", lower), "officer", 403),
        (("PUT", "/watches/W-1", lower | {"cell": "A-2"}), "supervisor", 409),
        (("PUT", "/watches/W-1", lower), "supervisor", 200),
        (("PUT", "/watches/W-1/cell", {"cell": "Z-9"}), "officer", 404),
        (("PUT", "/watches/W-1/cell", {"cell": "A-2"}), "officer", 200),
        (("POST", "/watches/W-1/end", {"reason": "reviewed"}), "officer", 403),
        (("POST", "/watches/W-1/end", {"reason": "reviewed"}), "supervisor", 204),
    ]:
        assert (await served.call(*request, role))[0] == status, request
    assert (await served.call("GET", "/watches"))[1]["watches"] == []
