"""No single slip silences a cell: the guards on staff actions, and the second check of the safety rule."""

import asyncio
import json
from dataclasses import replace

import pytest

from alerting import role
from alerting.alarms.attendance import Found
from alerting.api import views
from alerting.config import Rounds
from alerting.reports.shift import shift_report
from cellwatch.simulator.server import in_background
from schemas.records import SECOND_US, Command
from tests.alerting.rig import START_US, Rig, alarm, route, wing
from tests.alerting.served import Receiver, Served, eventually

TIERS = [route("staff"), route("senior", tier=2, priorities=["high"]), route("governor", tier=3)]
ARREST = {"level": "alarm", "state": "concern", "since_breath_s": 70}


def raised(rig, name="staff"):
    sent = [(at_s, alert) for to, at_s, alert in rig.queued if to == name and alert.type == "alarm.raised"]
    return [(at_s, alert.kind) for at_s, alert in sent]


@pytest.mark.parametrize("state", ["unknown", "empty", "concern"])
def test_a_cell_that_reads_well_with_no_sign_of_life_is_not_monitored(tmp_path, state):
    rig = Rig(tmp_path)
    rig.until(10)
    rig.readings["A-1"] = {"state": state}
    rig.begin("A-1", "sensor_fault", priority="low", sensor="wall")  # which calls nobody
    rig.until(100)
    assert raised(rig)[1:] == [(70.5, "not_monitored")]
    rig.readings.clear()
    rig.until(102)
    assert rig.told()[-1] == (101, "cleared")


def test_a_long_pause_that_the_worker_does_not_raise_is_a_life_alarm_until_a_breath(tmp_path):
    rig = Rig(tmp_path)
    rig.readings["A-1"] = {"state": "motion", "since_breath_s": 60}
    rig.until(5)
    rig.silent = {"A-1"}
    rig.until(50)
    arrest = rig.lifecycle.cases()[0].alarm
    assert (raised(rig)[0], arrest.life, arrest.active) == ((1, "no_breathing"), True, True)


def test_the_second_check_is_quiet_while_the_worker_is_right(tmp_path):
    rig = Rig(tmp_path, cells=3)
    rig.readings = {
        "A-1": ARREST,
        "A-2": {"level": "not_monitored", "state": "unknown"},
        "A-3": {"level": "vacant", "state": "empty", "vacant_until_us": START_US + 10**10},
    }
    arrest = rig.begin("A-1")
    rig.begin("A-2", "not_monitored")
    rig.until(100)
    rig.lifecycle.check(rig.case(arrest), "officer", "real", "")
    rig.until(420)
    assert raised(rig) == [(0, "no_breathing"), (0.5, "not_monitored"), (400, "no_breathing")]


def test_a_vacancy_is_pending_and_on_the_round_until_a_counter_shows_it(tmp_path):
    rig = Rig(tmp_path, rounds=Rounds())
    orders = [rig.service.orders.give(cell, "set_vacant", "doors", "court", lasts_s=3600) for cell in wing(2)]
    rig.until(20)
    rig.restart()
    rig.until(30)
    assert [(tile.level, tile.vacancy_pending) for tile in views.tiles(rig.service)] == [("well", True)] * 2
    assert all(rig.service.rounds.visit(cell).due_us for cell in wing(2))
    rig.readings["A-1"] = {"level": "vacant", "vacant_until_us": orders[0].until_us}
    rig.until(301)
    tiles = [(tile.level, tile.vacancy_pending) for tile in views.tiles(rig.service)]
    assert tiles == [("vacant", False), ("well", False)]
    assert [rig.service.rounds.visit(cell).due_us is None for cell in wing(2)] == [True, False]
    ends = [(entry.cell, entry.type) for entry in rig.entries("cell.vacancy_*")]
    assert ends == [("A-1", "cell.vacancy_began"), ("A-2", "cell.vacancy_lapsed")]


async def test_only_an_officer_who_has_looked_in_makes_a_vacancy_at_once(served):
    asked = {"occupied": False, "reason": "court", "looked_in": True}
    assert (await served.call("PUT", "/cells/A-1/occupancy", asked, "door"))[0] == 403
    assert (await served.call("PUT", "/cells/A-1/occupancy", asked))[0] == 202
    case = await served.open_alarm(alarm("A-2", served.clock.now_us()))
    assert (await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "cell_empty"}))[0] == 200
    orders = [(c.cell, c.action, c.until_us - c.time_us) for c in served.bus.sent if isinstance(c, Command)]
    assert orders == [(cell, "confirm_vacant", 3600 * SECOND_US) for cell in wing(2)]


@pytest.mark.parametrize("outcome", ["false", "cell_empty"])
def test_a_doubted_arrest_calls_again_within_a_minute_one_tier_up(tmp_path, outcome):
    rig = Rig(tmp_path, routes=TIERS)
    rig.readings["A-1"] = ARREST
    arrest = rig.begin("A-1")
    for at_s in (6, 66):
        rig.until(at_s)
        rig.lifecycle.check(rig.case(arrest), "officer", outcome, "")
        rig.restart()
    rig.until(125)
    assert [at_s for at_s, _ in raised(rig)] == [0, 60, 120]
    assert [rig.told(name)[0] for name in ("senior", "governor")] == [(60, "raised"), (120, "raised")]


def test_breathing_that_only_staff_can_see_brings_closer_checks_and_tells_the_next_tier(tmp_path):
    rig = Rig(tmp_path, routes=TIERS)  # a site with no rounds
    arrest = rig.begin("A-1")
    order = rig.service.attendance.log(
        rig.case(arrest), "officer", Found("false", unseen=True, lasts_s=86400)
    )
    assert (order.action, order.until_us - order.time_us) == ("set_unseen", 3600 * SECOND_US)
    assert (raised(rig, "senior"), raised(rig, "governor")) == ([(0, "breathing_unseen")], [])
    rig.end(arrest)
    rig.readings["A-1"] = {"level": "not_monitored", "state": "unknown"}
    rig.begin("A-1", "not_monitored")
    rig.restart()
    rig.until(301)
    assert [case.cells for case in rig.lifecycle.cases() if case.alarm.kind == "round_overdue"] == [["A-1"]]
    rig.readings.clear()
    rig.until(303)
    assert rig.service.rounds.visit("A-1").due_us is None


@pytest.mark.parametrize("running", [True, False])
def test_removing_a_cell_sends_an_alert(tmp_path, running):
    rig = Rig(tmp_path, routes=[route("staff")])
    rig.until(5)
    if running:
        rig.service.set_cells(wing(1))
    else:
        rig.config = replace(rig.config, units=wing(1))
        rig.restart()
    rig.until(1000)
    assert [(alert.kind, alert.cell) for alert in rig.alerts()] == [("cell_removed", "A-2")]
    rig.lifecycle.acknowledge(rig.lifecycle.cases()[0], "officer")
    assert (rig.lifecycle.cases(), rig.alerts()[-1].state) == ([], "closed")


def test_a_route_that_asks_for_arrests_alone_gets_no_notice(tmp_path):
    rig = Rig(tmp_path, routes=[route("staff", kinds=["no_breathing"])])
    rig.until(5)
    rig.service.set_cells(wing(1))
    rig.until(10)
    assert ([case.alarm.kind for case in rig.lifecycle.cases()], rig.alerts()) == (["cell_removed"], [])


def test_a_cell_removed_in_a_pause_or_an_alarm_keeps_it_until_someone_has_looked(tmp_path):
    rig = Rig(tmp_path, cells=3)
    rig.readings["A-2"] = {"state": "concern", "since_breath_s": 12}
    arrest = rig.begin("A-3")
    rig.until(5)
    rig.service.set_cells(wing(1))
    rig.end(arrest)  # as a worker that drops the cell might
    rig.config = replace(rig.config, units=wing(1))
    rig.restart()
    rig.until(500)
    cases = [case for case in rig.lifecycle.cases() if case.alarm.life]
    assert [(case.alarm.cell, case.state) for case in cases] == [(f"A-{n}", "unacknowledged") for n in (3, 2)]
    for case in cases:
        assert rig.service.attendance.log(case, "officer", Found("cell_empty")) is None
    rig.until(1000)
    assert not any(case.alarm.life for case in rig.lifecycle.cases())


def test_a_cell_that_no_first_tier_route_covers_sends_an_alert(tmp_path):
    rig = Rig(tmp_path, routes=[route("staff", units=["A wing"]), route("senior", tier=2)])
    rig.until(5)
    rig.service.set_cells({"A-1": "A wing", "A-2": "A Wing"})
    rig.until(10)
    (alert,) = rig.alerts()
    assert (alert.kind, alert.cell, "'A Wing'" in alert.detail) == ("no_route", "A-2", True)
    rig.service.set_cells(wing(2))
    rig.until(11)
    assert rig.lifecycle.cases() == []


def test_a_laxer_profile_sends_an_alert_whatever_changed_it(tmp_path):
    rig = Rig(tmp_path)
    rig.until(2)
    rig.readings = {cell: {"profile": "high", "alarm_s": 20} for cell in wing(2)}
    rig.until(5)
    rig.service.orders.give("A-1", "set_profile", "officer", "settled", profile="standard")
    del rig.readings["A-1"]
    rig.until(10)
    del rig.readings["A-2"]  # the site file, changed while the site was down
    rig.restart()
    rig.until(15)
    told = [(alert.kind, alert.cell, alert.actor) for alert in rig.alerts()]
    assert told == [("profile_relaxed", "A-1", "officer"), ("profile_relaxed", "A-2", None)]


async def test_a_clean_stop_sends_an_alert_and_the_next_start_closes_it(tmp_path):
    async with Receiver().listening() as pagers:
        served = Served(tmp_path, routes=[route("staff").model_copy(update={"url": pagers.url})])
        for count in (0, 2):
            async with in_background(
                role.run(served.config, served.bus.connect, (started := asyncio.Event()).set)
            ):
                await started.wait()
                await eventually(lambda count=count: len(pagers.accepted) == count)
            body = json.loads(pagers.accepted[-1][1])
            assert (body["type"], body["data"]["kind"]) == ("alarm.raised", "site_stopped")
    assert json.loads(pagers.accepted[1][1])["type"] == "alarm.closed"


async def test_shelving_many_cells_needs_an_admin(tmp_path):
    async with Served(tmp_path, wing(10)).running() as served:
        statuses = []
        for cell in wing(5):
            served.service.lifecycle.on_alarm(fault := alarm(cell, served.clock.now_us(), "not_monitored"))
            statuses.append((await served.call("PUT", f"/alarms/{fault.id}/shelf", {"reason": "noisy"}))[0])
        assert statuses == [200, 200, 200, 200, 403]
        for cell in list(wing(10))[5:]:
            served.bus.deliver(alarm(cell, served.clock.now_us(), "not_monitored"))
        group = await eventually(lambda: [c for c in served.service.lifecycle.cases() if len(c.cells) == 5])
        for rank, status in (("officer", 403), ("admin", 200)):
            assert (await served.call("PUT", f"/alarms/{group[0].id}/shelf", {"reason": "switch"}, rank))[
                0
            ] == status


async def test_a_second_outcome_is_an_amendment_and_undoes_a_vacancy(served):
    case = await served.open_alarm(alarm("A-1", served.clock.now_us()))
    await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "cell_empty"})
    status, view = await served.call(
        "POST", f"/alarms/{case.id}/check", {"outcome": "real", "note": "CPR"}, "admin"
    )
    assert (status, view["state"], view["outcome"]) == (200, "closed", "real")
    assert [c.action for c in served.bus.sent if isinstance(c, Command)] == ["confirm_vacant", "set_occupied"]
    assert (await served.call("POST", "/alarms/never-raised/check", {"outcome": "real"}))[0] == 404


def test_an_amendment_survives_a_restart_and_reaches_the_routes_and_the_report(tmp_path):
    rig = Rig(tmp_path)
    arrest = rig.begin("A-1")
    rig.service.attendance.log(rig.case(arrest), "first", Found("false"))
    rig.restart()
    rig.service.attendance.log(rig.lifecycle.find_to_check(arrest.id), "second", Found("real", "CPR"))
    assert (rig.alerts()[-1].type, rig.alerts()[-1].outcome) == ("alarm.amended", "real")
    accounts = [(e.actor, e.data["outcome"]) for e in rig.entries("alarm.closed", "alarm.amended")]
    assert accounts == [("first", "false"), ("second", "real")]
    assert shift_report(rig.config.journal_file, START_US, START_US + SECOND_US).outcomes["real"] == 1


async def test_a_command_from_elsewhere_is_journalled_and_told(served):
    await served.call("PUT", "/cells/A-1/occupancy", {"occupied": True})
    (ours,) = [record for record in served.bus.sent if isinstance(record, Command)]
    theirs = replace(
        ours, cell="A-2", action="confirm_vacant", until_us=ours.time_us + 10**9, actor="governor"
    )
    for command in (ours, Command(cell="", action="tick", time_us=1), theirs):
        served.bus.deliver(command)
    (case,) = await eventually(served.service.lifecycle.cases)
    assert (case.alarm.kind, case.alarm.cell) == ("outside_order", "A-2")
    await served.service.journal.sync()
    (entry,) = (await served.call("GET", "/journal?type=cell.order_from_bus", role="admin"))[1]["entries"]
    assert (entry["cell"], entry["actor"], entry["data"]["claimed_actor"]) == ("A-2", None, "governor")


async def test_a_signed_out_screen_learns_that_alarms_stand_and_no_more(served):
    assert not (await served.call("GET", "/session", role=None))[1]["alarms_stand"]
    await served.open_alarm(alarm("A-1", served.clock.now_us()))
    _, session = await served.call("GET", "/session", role=None)
    assert (session["alarms_stand"], "A-1" in str(session)) == (True, False)
