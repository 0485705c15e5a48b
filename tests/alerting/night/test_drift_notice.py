"""From the night log to the routes."""

import threading
from contextlib import closing
from datetime import datetime

import pytest

from alerting.night import NightLog
from schemas.records import SECOND_US
from tests.alerting.rig import START_US, Rig, counter, route

EVENING_S = datetime(2030, 1, 10, 21).timestamp()
CELLS = ("A-1", "A-2")


@pytest.fixture
def night(tmp_path):
    def rig_after(minutes, vacant_min=None, **alarms):
        """From the 60th minute both breathe faster, by 1 % a minute."""
        with closing(NightLog(tmp_path, clock=lambda: EVENING_S)) as log:
            for second in range(0, 60 * minutes, 5):
                bpm, time_us = 12 * (1 + max(0, second / 6000 - 0.6)), round(EVENING_S + second) * SECOND_US
                vacancy = time_us if second // 60 == vacant_min else None
                for cell in CELLS:
                    log.observe(counter(cell, time_us, breathing_bpm=bpm, vacant_until_us=vacancy))
        rig = Rig(tmp_path, 3, [route("staff"), route("supervisor", tier=2)], **alarms)
        rig.clock.offset_s = EVENING_S + 60 * minutes - START_US / SECOND_US
        return rig

    return rig_after


def settle(rig, seconds=10):
    rig.until(rig.clock.seconds + 1)
    for thread in threading.enumerate():
        if thread.name == "drift":
            thread.join()
    rig.until(rig.clock.seconds + seconds)


def test_each_cell_gets_one_low_notice_that_neither_escalates_nor_repeats_after_a_restart(night):
    rig = night(125, drift_percent=20)
    settle(rig)
    rig.restart()
    settle(rig, 400)

    assert [(a.type, a.kind, a.life, a.priority, a.cells) for a in rig.alerts()] == [
        ("alarm.raised", "rate_drift", False, "low", [cell]) for cell in CELLS
    ]
    assert "Unvalidated notice: in A-1 the breathing rate went from 12 to 1" in rig.alerts()[0].detail
    assert rig.alerts("supervisor") == []


def test_a_notice_ends_with_the_night(night):
    rig = night(125, drift_percent=20)
    settle(rig)
    rig.clock.offset_s += 9 * 3600
    settle(rig)

    assert [a.type for a in rig.alerts() if a.cells == ["A-1"]] == ["alarm.raised", "alarm.cleared"]


@pytest.mark.parametrize(
    "settings", [{}, {"drift_percent": 20, "vacant_min": 58}], ids=["off", "another person"]
)
def test_no_notice(night, settings):
    rig = night(125, **settings)
    settle(rig)

    assert rig.alerts() == []
