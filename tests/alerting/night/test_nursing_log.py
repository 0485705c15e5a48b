import json
from datetime import datetime

import pytest
from typer.testing import CliRunner

from alerting.night import as_html, as_text
from alerting.night.summary import Check
from cellwatch import sensors
from cellwatch.analysis.nursing_log import read_checks
from cellwatch.cli import build_app
from schemas.errors import InputError
from schemas.records import SECOND_US
from tests.alerting.night.test_night import START_S, counters, feed, report

EVENING_US = round(datetime(2030, 1, 31, 21).timestamp()) * SECOND_US


def minutes_of(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    checks = read_checks(tmp_path / "log.csv", "D-1", EVENING_US, EVENING_US + 36_000 * SECOND_US, print)
    return [tuple((us - EVENING_US) / (60 * SECOND_US) for us in check[:2]) for check in checks]


@pytest.mark.parametrize(
    "text",
    [
        "time,place\n2030-01-31 21:15,room\n2030-02-01T00:30:00,room\n2030-02-01 09:00,day room\n",
        "Ward 3\n\nTimestamp;Status\n31.01.2030 21:15;sleeping\n01.02.2030 00:30;sleeping\n",
        "Date,Time\n1/31/2030,9:15 PM\n2/1/2030,12:30 am\n",
        "date,time\n2030-01-31 00:00:00,21:15:00\n2030-02-01,2030-02-01 00:30\n",
        "Room\tTime\nD-2\t22:00\nd-1\t0:30\nD-1\t21:15\n",
    ],
)
def test_a_check_covers_a_minute_either_side_however_it_is_written(tmp_path, text):
    assert minutes_of(tmp_path, text) == [(14, 16), (209, 211)]


def test_a_visit_with_an_end_may_pass_midnight(tmp_path):
    assert minutes_of(tmp_path, "start,end\n23:55,00:05\n") == [(175, 185)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time\n01/02/2030 00:30\n", "line 2: .* day or the month"),
        ("time\n21:15\nlater\n", "line 3: 'later' is not a time"),
        ("time\n25:15\n", "line 2"),
        ("time,end\n22:00,21:50\n", "end after it starts"),
        ("time,cell\n22:00,\n", "cell is missing"),
        ("when\n22:00\n", "no header"),
    ],
)
def test_a_log_that_could_be_misread_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        minutes_of(tmp_path, text)


def test_logged_visits_leave_restlessness_but_hide_no_pause(tmp_path):
    feed(tmp_path, counters())
    checks = [
        Check((START_S + start_s) * SECOND_US, (START_S + start_s + 120) * SECOND_US, "room", "<asleep>")
        for start_s in (-60, 540, 2460)
    ]
    plain, logged = report(tmp_path), report(tmp_path, checks=checks)

    assert (plain["restless_percent"], logged["restless_percent"]) == (1.9, 0)
    assert [visit["duration_s"] for visit in logged["visits"]] == [60, 120, 60, 60]
    assert logged["seconds"]["no_breathing_seen"] == plain["seconds"]["no_breathing_seen"] == 60
    assert logged["longest_still"] == plain["longest_still"]
    assert as_text(logged).count("room, <asleep>") == as_html(logged).count("room, &lt;asleep&gt;") == 3


def test_a_recording_is_set_against_the_log_by_when_it_began(tmp_path):
    sensors.get("doppler").simulator.write("pacer", 1, 120, tmp_path / "wall.csv")
    (tmp_path / "log.csv").write_text("time,end,status\n22:01,22:02,standing\n")
    arguments = ["night", str(tmp_path / "wall.csv"), "--sensor", "doppler", "--format", "json"]
    arguments += ["--nursing-log", str(tmp_path / "log.csv")]
    found = json.loads(
        CliRunner().invoke(build_app(["night"]), [*arguments, "--from", "2030-01-31T22:00"]).stdout
    )

    assert [minute["seconds"].get("visit", 0) > 50 for minute in found["minutes"]] == [False, True]
    with pytest.raises(InputError, match="when that began"):
        CliRunner().invoke(build_app(["night"]), arguments, catch_exceptions=False)
