import json
import sqlite3
from contextlib import closing
from datetime import UTC

import pytest

from alerting.night import NightLog, as_html, as_text, night_report
from schemas.errors import InputError
from schemas.records import SECOND_US, Counter, SensorStatus
from tests import needs

START_S = 1_893_531_600  # 2030-01-01 21:00 UTC
NIGHT = [
    ("still", 600),
    ("motion", 10),
    ("still", 1190),
    ("empty", 200),
    (None, 40),
    ("empty", 60),
    ("still", 300),
    ("visit", 60),
    ("concern", 60),
    ("still", 1080),
]


def counter(second, state, cell="D-1", **fields):
    usual = {
        "level": "well",
        "breathing_bpm": 12 + second / 1800 if state == "still" else None,
        "alarms": ["no_breathing"] if state == "concern" else [],
        "vacant_until_us": None,
    }
    return Counter(
        cell=cell,
        time_us=(START_S + second) * SECOND_US,
        state="motion" if state == "visit" else state,
        since_breath_s=0,
        profile="standard",
        warning_s=20,
        alarm_s=45,
        breathing_quality=1,
        heart_bpm=None,
        heart_quality=0,
        sensors=[SensorStatus(id="s", health="ok", detail="visit" if state == "visit" else None)],
        **usual | fields,
    )


def counters(script=NIGHT, **fields):
    states = [state for state, seconds in script for _ in range(seconds)]
    return [counter(second, state, **fields) for second, state in enumerate(states) if state]


def feed(folder, records, now_s=START_S):
    with closing(NightLog(folder, clock=lambda: now_s)) as log:
        for record in records:
            log.observe(record)


def report(folder, cell="D-1", **options):
    return night_report(folder, cell, START_S * SECOND_US, (START_S + 3600) * SECOND_US, **options)


def test_an_hour_adds_up(tmp_path):
    feed(tmp_path, counters() + counters([("motion", 3600)], cell="D-2"))
    found = json.loads(json.dumps(report(tmp_path), allow_nan=False))

    assert (found["in_bed_s"], found["seconds"]["not_monitored"]) == (3300, 40)
    assert found["exits"] == [{"start": "2030-01-01T21:30:00.000Z", "duration_s": 300}]
    assert found["visits"] == [{"start": "2030-01-01T21:40:00.000Z", "duration_s": 60}]
    assert found["longest_still"] == {"start": "2030-01-01T21:10:10.000Z", "duration_s": 1190}
    assert found["restless_percent"] == round(100 / 54, 1)
    assert found["breathing"]["change_bpm_per_h"] == pytest.approx(2, abs=0.15)
    assert (found["heart"], found["alarm_minutes"]) == (None, {"no_breathing": 1})


def test_repeats_restarts_and_disorder_change_nothing(tmp_path):
    records = counters()
    feed(tmp_path / "once", records)
    for part in (records[1000:2510], records[:1030], records[2500:]):
        feed(tmp_path / "again", part)

    assert report(tmp_path / "again") == report(tmp_path / "once")


def test_a_second_without_a_counter_is_no_gap_but_silence_is(tmp_path):
    feed(tmp_path, counters([("still", 100), (None, 2), ("still", 100), (None, 30), ("still", 100)]))

    assert report(tmp_path)["longest_still"]["duration_s"] == 202


def test_unwatched_and_vacant_time_is_never_a_quiet_night(tmp_path):
    feed(tmp_path, counters([("still", 3600)], level="not_monitored"))
    feed(tmp_path, counters([("concern", 3600)], cell="D-2", vacant_until_us=1))

    assert "nothing is known" in as_text(report(tmp_path))
    assert (report(tmp_path)["breathing"], report(tmp_path, "D-2")["seconds"]["vacant"]) == (None, 3600)


def test_time_in_bed_needs_a_sensor_that_sees_it(tmp_path):
    feed(tmp_path, counters([("still", 60)]))

    assert (report(tmp_path)["in_bed_s"], report(tmp_path)["exits"]) == (None, None)
    assert report(tmp_path, sees_bed=True)["exits"] == []


def test_it_saves_as_it_goes_and_forgets_old_minutes(tmp_path):
    clock = [START_S]
    with closing(NightLog(tmp_path, keep_days=0.5 / 24, clock=lambda: clock[0])) as log:
        for record in counters([("still", 3600)]):
            clock[0] = record.time_us / SECOND_US
            log.observe(record)

        assert report(tmp_path)["seconds"]["still"] == pytest.approx(1800, abs=70)


def test_a_file_that_cannot_be_written_raises_nothing_and_loses_nothing(tmp_path):
    clock, folder = [0], tmp_path / "var"
    folder.touch()
    with closing(NightLog(folder, clock=lambda: clock[0])) as log:
        for clock[0], record in enumerate(counters([("still", 120)])):
            log.observe(record)
        folder.unlink()

    assert report(folder)["seconds"]["still"] == 120


def test_version_1_opens_and_a_newer_file_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "night.sqlite")) as file:
        file.executescript(
            "CREATE TABLE minutes (minute, cell, seconds, breathing_sum, breathing_count, heart_sum, heart_count,"
            f" alarms); INSERT INTO minutes VALUES ({START_S // 60}, 'D-1', '{'smpgevu' * 8}ssss', 140, 10, 0, 0,"
            " 'convulsion'); PRAGMA user_version = 1;"
        )
        (first, *_) = report(tmp_path)["minutes"]
        assert (list(first["seconds"].values()), first["breathing_bpm"]) == ([12, *[8] * 6], 14)
        file.execute("PRAGMA user_version = 2")
    before = (tmp_path / "night.sqlite").read_bytes()
    feed(tmp_path, counters())

    assert (tmp_path / "night.sqlite").read_bytes() == before
    with pytest.raises(InputError, match="later release"):
        report(tmp_path)


def test_a_wrong_span_is_refused(tmp_path):
    with pytest.raises(InputError, match="at most 7 days"):
        night_report(tmp_path, "D-1", 0, START_S * SECOND_US)


def test_the_page_stands_alone_and_shows_the_exit_where_it_was(tmp_path):
    from playwright.sync_api import sync_playwright

    cell = "<script>D&1"
    feed(tmp_path, counters(cell=cell))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=needs.tool("chromium"))
        page, requests = browser.new_page(), []
        page.on("request", requests.append)
        page.set_content(as_html(report(tmp_path, cell), UTC))
        hour, away = (page.locator(f"path.{name}").bounding_box() for name in ("still", "out_of_bed"))

        assert (page.inner_text("h1"), page.locator("script").count(), requests) == (
            f"Night report for {cell}",
            0,
            [],
        )
        assert "1: 5 min from 21:30" in page.inner_text("table")
        assert (away["x"] - hour["x"]) / hour["width"] == pytest.approx(0.5, abs=0.01)
        browser.close()
