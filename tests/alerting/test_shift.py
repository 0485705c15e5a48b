"""Rounds to walk, door labels, medical calls, the handover and the figures of a shift."""

import csv
import io
import json
import math
import random

import pytest

from alerting.alarms.attendance import Found
from alerting.config import Alarms, Rounds
from alerting.reports.false_alarms import false_alarms
from schemas.records import SECOND_US, Features, iso_time
from tests.alerting.rig import START_US, Rig, alarm, counter, route, state, wing
from tests.alerting.served import Receiver, Served, eventually


def test_a_units_doors_fall_due_in_the_order_walked_at_a_new_time_each_round(tmp_path):
    rig, waits_us = Rig(tmp_path, cells=10, rounds=Rounds()), set()
    rig.until(1)
    for _ in range(5):
        for cell in wing(10):
            rig.until(rig.clock.seconds + 5)
            rig.service.rounds.log_check(cell, "officer", "")
        visits = [rig.service.rounds.visit(cell) for cell in wing(10)]
        (wait_us,) = {visit.due_us - visit.checked_us for visit in visits}
        waits_us.add(wait_us)
    assert len(waits_us) == 5


async def test_a_check_sent_late_keeps_its_time_and_is_logged_once(tmp_path):
    served = Served(tmp_path, rounds=Rounds())
    served.clock.stand_still()
    async with served.running():
        made_us = served.clock.now_us() + 60 * SECOND_US
        served.clock.skipped_s += 1000
        check = {"seen": "asleep", "checked_us": made_us, "id": "phone-1"}
        for body in (check, check, {"checked_us": made_us - SECOND_US}):
            status, view = await served.call("POST", "/cells/A-1/checks", body)
        assert (status, view["checked_us"], view["seen"]) == (200, made_us, "asleep")
        assert view["overdue_us"] <= made_us + 900 * SECOND_US
        assert (await served.call("POST", "/cells/A-1/checks", {"checked_us": 0}))[0] == 400
        _, view = await served.call("POST", "/cells/A-2/checks", {"checked_us": 2**62})
        assert view["checked_us"] == served.clock.now_us()
        rows = list(
            csv.DictReader(io.StringIO((await served.call("GET", "/checks.csv"))[1].removeprefix("\ufeff")))
        )
        assert [row["cell"] for row in rows] == ["A-1", "A-1", "A-2"]
        assert [rows[0][key] for key in ("time", "received", "late_s")] == [
            iso_time(made_us),
            iso_time(served.clock.now_us()),
            "0.0",
        ]


async def test_someone_found_in_need_on_a_round_is_a_life_alarm(served):
    await served.call("POST", "/cells/A-1/checks", {"seen": "needs_help"})
    (view,) = (await served.call("GET", "/alarms"))[1]["alarms"]
    assert (view["kind"], view["life"], view["sounding"]) == ("help_needed", True, True)
    assert (await served.call("POST", f"/alarms/{view['id']}/acknowledge"))[1]["state"] == "acknowledged"
    assert (await served.call("POST", f"/alarms/{view['id']}/check", {"outcome": "real"}))[1][
        "state"
    ] == "closed"


async def test_a_site_can_require_the_doors_label_and_a_supervisor_can_do_without(tmp_path):
    served = Served(tmp_path, alarms=Alarms(label_to_close=True))
    async with served.running():
        labels = (await served.call("GET", "/labels", role="supervisor"))[1]["labels"]
    codes = [label["url"].rpartition("/")[2] for label in labels]
    async with served.running():
        first, second = [await served.open_alarm(alarm(cell, served.clock.now_us())) for cell in wing(2)]
        await served.call("DELETE", "/cells/A-2/label", role="supervisor")
        for case, more, role, status in [
            (first, {}, "admin", 409),
            (first, {"label": codes[1]}, "officer", 409),
            (first, {"label": codes[0]}, "officer", 200),
            (second, {"label": codes[1]}, "officer", 409),
            (second, {"override": "label torn off"}, "officer", 403),
            (second, {"override": "label torn off"}, "supervisor", 200),
        ]:
            assert (await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "real"} | more, role))[
                0
            ] == status
        assert (await served.call("POST", "/cells/A-2/checks", {"label": "é"}))[1]["scanned"] is False
        logged = (await served.call("GET", "/journal?type=check.logged", role="admin"))[1]["entries"]
    proofs = [(entry["data"]["scanned"], entry["data"]["override"]) for entry in reversed(logged)]
    assert proofs == [(True, None), (False, "label torn off"), (False, None)]


async def test_call_medical_pages_its_own_route_at_once_and_closing_does_not_stand_it_down(tmp_path):
    async with Receiver().listening() as nurse:
        medical = route("nurse", kinds=["medical_call"], units=["A wing"], tier=3)
        async with Served(
            tmp_path, wing(11), [medical.model_copy(update={"url": nurse.url})]
        ).running() as served:
            ours, other = [
                await served.open_alarm(alarm(cell, served.clock.now_us())) for cell in ("A-1", "B-11")
            ]
            assert (await served.call("POST", f"/alarms/{other.id}/medical"))[0] == 409
            await served.call("POST", f"/alarms/{ours.id}/acknowledge")
            for _ in range(2):
                assert (await served.call("POST", f"/alarms/{ours.id}/medical"))[1]["medical_us"]
            await served.call("POST", f"/alarms/{ours.id}/check", {"outcome": "real"})
            await eventually(lambda: not len(served.service.router.queues["nurse"]))
    (page,) = [json.loads(body)["data"] for _, body in nurse.accepted]
    assert (page["kind"], page["cell"], page["state"]) == ("medical_call", "A-1", "unacknowledged")


async def test_the_handover_lists_what_is_set_aside_and_is_signed_only_as_read(tmp_path):
    served = Served(tmp_path, wing(11), rounds=Rounds(longest_s=10))
    served.clock.stand_still()
    async with served.running():
        served.clock.skipped_s += 11
        readings = {
            "A-1": {"vacant_until_us": 10**17},
            "A-2": {"since_breath_s": None},
            "A-3": {"level": "not_monitored"},
        }
        for cell in wing(11):
            served.service.on_record(counter(cell, served.clock.now_us(), **readings.get(cell, {})))
        served.service.on_record(counter("A-7", served.clock.now_us(), profile="high", alarm_s=20))
        served.service.lifecycle.on_alarm(fault := alarm("A-3", served.clock.now_us(), "not_monitored"))
        await served.call("PUT", f"/alarms/{fault.id}/shelf", {"reason": "engineer called"})
        await served.call("PUT", "/cells/A-4/out-of-service", {"reason": "works"}, "admin")
        await served.call("PUT", "/watches/W-1", {"cell": "A-5", "level": "raised", "ordered_by": "nurse"})
        await served.open_alarm(alarm("B-11", served.clock.now_us()))
        _, read = await served.call("GET", "/handover?unit=A wing")
        assert {(item["sort"], item["cell"]) for item in read["items"]} == {
            ("vacancy", "A-1"), ("blind", "A-2"), ("blind", "A-3"), ("shelf", "A-3"), ("shelf", "A-4"),
            ("watch", "A-5"), ("profile", "A-7"), ("overdue", "A wing"),
        }  # fmt: skip
        await served.call("PUT", "/cells/A-6/occupancy", {"occupied": False, "reason": "court"})
        assert (await served.call("POST", "/handover", {"unit": "A wing", "digest": read["digest"]}))[
            0
        ] == 409
        _, read = await served.call("GET", "/handover?unit=A wing")
        await served.call("DELETE", "/cells/A-4/out-of-service")  # an item less is no reason to read it again
        assert (await served.call("POST", "/handover", {"unit": "A wing", "digest": read["digest"]}))[
            0
        ] == 201
        signed = [(await served.call("GET", f"/handover?unit={u} wing"))[1]["signatures"] for u in "AB"]
        assert [[(s["actor"], s["items"]) for s in unit] for unit in signed] == [[("officer token", 8)], []]


def test_false_alarms_count_against_the_time_in_which_cells_were_occupied_and_watched(tmp_path):
    rig = Rig(tmp_path, cells=12)
    rig.readings["B-12"] = {"level": "vacant", "vacant_until_us": START_US + 10**10}
    for at_s, cell, outcomes in [
        (10, "B-11", ["false"]),
        (20, "B-11", ["false", "real"]),
        (30, "A-1", ["real"]),
    ]:
        rig.until(at_s)
        rig.end(arrest := rig.begin(cell))
        for outcome in outcomes:
            rig.service.attendance.log(rig.lifecycle.find_to_check(arrest.id), "officer", Found(outcome))
    rig.until(1080)
    rig.service.journal.write()
    period = START_US - 10**11, rig.clock.now_us()  # most of it before the site ran
    rates = false_alarms(rig.config.journal_file, *period, wing(12), rig.service.watched.unwritten())
    assert (rates["A wing"].count, rates["A wing"].cell_days) == (0, pytest.approx(10 / 80))
    assert rates["B wing"].per_cell_day == pytest.approx(80)


async def test_the_report_and_the_metrics_are_for_each_unit(tmp_path):
    served = Served(tmp_path, wing(11), rounds=Rounds(longest_s=10, units=["A wing"]))
    served.clock.stand_still()
    async with served.running():
        case = await served.open_alarm(alarm("B-11", served.clock.now_us()))
        await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "false"})
        served.clock.skipped_s += 10
        served.service.on_record(counter("B-11", served.clock.now_us()))
        served.service.tick()
        reports = [(await served.call("GET", f"/report?unit={unit} wing"))[1] for unit in "AB"]
        assert [(r["life"], r["checks"], r["false_per_cell_day"]) for r in reports] == [
            (0, 0, None),
            (1, 1, pytest.approx(8640)),
        ]
        assert (await served.call("GET", "/report?unit=A Wing"))[0] == 404
        lines = (await (await served.client.get(f"{served.url}/metrics")).text()).splitlines()
    assert {
        'cellwatch_checks_overdue{unit="A wing"} 10.0',
        'cellwatch_cell_profile{cell="B-11",profile="standard"} 1.0',
        'cellwatch_false_alarm_rate{unit="B wing"} 8640.0',
    } <= set(lines)


def test_minutes_of_noise_after_the_last_breath_are_drawn_flat(tmp_path):
    rig, noise = Rig(tmp_path), random.Random(1)

    def play(cell, seconds, depth, activity):
        for second in seconds:
            values = [depth * math.sin(1.5 * (second + n / 8)) + noise.gauss(0, 0.02) for n in range(8)]
            time_us = START_US + second * SECOND_US
            rig.service.on_record(
                Features(
                    cell=cell, sensor="wall", kind="doppler", time_us=time_us, values={}, waveform=values
                )
            )
            rig.service.on_record(state(cell, time_us, state=activity))
        letters = rig.service.wall.cells[cell].waveforms["wall"].small(time_us)
        return letters and ord(max(letters)) - ord(min(letters))

    assert 14 <= play("A-1", range(60), 1, "still") <= 18
    assert play("A-1", range(60, 300), 0, "concern") <= 1
    assert play("A-2", range(300), 0, "concern") == ""  # with no usual breath there is no scale
