from alerting.config import Rounds
from alerting.reports.shift import shift_report
from schemas.records import SECOND_US
from tests.alerting.rig import START_US, Rig


def test_checks_fall_due_unpredictably_and_within_15_minutes(tmp_path):
    rig = Rig(tmp_path, cells=1, rounds=Rounds())
    rig.until(1)
    waits_s = []
    for _ in range(300):
        rig.service.rounds.log_check("A-1", "officer", "")
        visit = rig.service.rounds.visit("A-1")
        waits_s.append((visit.due_us - rig.clock.now_us()) / SECOND_US)
        assert visit.due_us < visit.overdue_us <= rig.clock.now_us() + 900 * SECOND_US
    assert len(set(waits_s)) > 290
    assert max(waits_s) - min(waits_s) > 300


def test_good_readings_never_count_as_a_check(tmp_path):
    rig = Rig(tmp_path, rounds=Rounds())
    rig.until(400)
    rig.restart()  # nor does a restart put a check off
    rig.until(901)
    (case,) = rig.lifecycle.cases()
    assert (case.alarm.kind, case.cells, rig.alerts()[0].unit) == ("round_overdue", ["A-1", "A-2"], "A wing")
    rig.lifecycle.acknowledge(case, "officer")
    rig.service.rounds.log_check("A-1", "officer", "")
    rig.until(1022)
    assert (case.cells, rig.told()[-1]) == (["A-2"], (1021, "resounded"))
    rig.service.rounds.log_check("A-2", "officer", "")
    rig.until(1023)
    assert rig.lifecycle.cases() == []
    assert rig.entries("check.logged")[-1].data["late_s"] > 120


def test_vacant_cells_and_other_units_are_not_due(tmp_path):
    rig = Rig(tmp_path, cells=12, rounds=Rounds(longest_s=30, units=["B wing"]))
    rig.readings["B-11"] = {"level": "vacant", "vacant_until_us": START_US + 10**10}
    rig.until(40)
    assert rig.lifecycle.cases()[0].cells == ["B-12"]
    rig.readings.clear()
    rig.until(72)
    assert rig.lifecycle.cases()[0].cells == ["B-11", "B-12"]


def test_the_shift_report_adds_up(tmp_path):
    rig = Rig(tmp_path)
    for start_s, cell, answer_s, attend_s, outcome in [
        (10, "A-2", 5, 40, "false"),
        (200, "A-2", 70, 100, "false"),
        (400, "A-1", None, 30, "real"),
    ]:
        rig.until(start_s)
        arrest = rig.begin(cell)
        if answer_s:
            rig.until(start_s + answer_s)
            rig.lifecycle.acknowledge(rig.case(arrest), "officer")
        rig.until(start_s + attend_s)
        rig.end(arrest)
        rig.lifecycle.check(rig.case(arrest), "officer", outcome, "")
    rig.until(3700)
    rig.begin("A-2", "not_monitored")
    rig.begin("A-1")
    rig.until(3701)
    rig.service.journal.write()

    report = shift_report(rig.config.journal_file, START_US, START_US + 7200 * SECOND_US)
    assert (report.life, report.technical, report.per_hour, report.neglected) == (4, 1, 2.5, 1)
    assert [(hour.life, hour.technical) for hour in report.hours] == [(3, 0), (1, 1)]
    assert [(c.cell, c.life, c.technical, c.false) for c in report.noisiest] == [
        ("A-2", 2, 1, 2),
        ("A-1", 2, 0, 0),
    ]
    assert (report.acknowledge.count, report.acknowledge.median_s, report.acknowledge.longest_s) == (
        3,
        30,
        70,
    )
    assert (report.attend.median_s, report.attend.p90_s) == (40, 100)
    assert report.outcomes == {"real": 1, "false": 2, "cell_empty": 0, "open": 1}
    # An alarm belongs to the shift that raised it, with what was done afterwards.
    assert shift_report(rig.config.journal_file, START_US, START_US + 11 * SECOND_US).attend.median_s == 40
