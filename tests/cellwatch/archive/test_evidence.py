"""From an archived arrest to what people take away: a black box, tables, and what-if runs."""

import csv
import hashlib
import io
import json
import os
import shutil
import zipfile
from dataclasses import replace
from urllib.parse import quote

import pytest

from alerting.access import accounts
from alerting.access.local_admin import open_admin
from alerting.journal.reader import entries
from alerting.routing.notices import marked_test
from cellwatch.archive.box import unpack
from cellwatch.archive.cipher import new_key
from schemas.errors import InputError
from schemas.records import SECOND_US, Counter, Frame, iso_time
from tests.alerting.browser import open_page
from tests.alerting.served import Served
from tests.cellwatch.archive.past import CELL, START_US, command, past, record, site_in, the_alarm

PERIOD = f"start={iso_time(START_US)}&end={iso_time(START_US + 2000 * SECOND_US)}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    (folder / "key").write_text(new_key())
    record(site := site_in(folder, secret_file="key"), past())
    with open_admin(site.alerting()) as admin:
        admin.record(
            "alarm.closed",
            cell=CELL,
            alarm=the_alarm().id,
            kind="no_breathing",
            outcome="real",
            note="<b>blue lips</b>",
        )
    command("archive", "export", the_alarm().id, "--out", folder / "box.zip", "--site", folder / "site.toml")
    return folder


@pytest.fixture
async def served(folder):
    site = site_in(folder, secret_file="key")
    async with Served(site.site.data_dir, {CELL: None}, archive=site.archive_reader()).running() as running:
        yield running
    running.config.accounts_file.unlink(missing_ok=True)


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def table(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def test_the_export_is_one_file_with_a_report_and_is_journalled(folder):
    assert the_alarm().id in command("archive", "boxes", "--site", folder / "site.toml").stdout
    with zipfile.ZipFile(folder / "box.zip") as box:
        page, setup = box.read("report.html").decode(), json.loads(box.read("settings.json"))
    assert "standard: warning at 20 s, alarm at 45 s" in page
    assert "&lt;b&gt;blue lips" in page
    assert [text for text in ("<b>", "<1>", "<script", "http") if text in page.split("base64,")[0]] == []
    assert setup["sensors"]["wall"]["method"] == "default"
    entry = next(entries(folder / "var/journal.sqlite", types=["archive.exported"]))
    assert entry.data["sha256"] == hashlib.sha256((folder / "box.zip").read_bytes()).hexdigest()


def test_analyze_gives_the_same_alarm_under_the_profile_that_staff_had_set(folder):
    assert "this run raises it in the same second" in command("analyze", folder / "box.zip").stdout
    rows = lines(command("analyze", folder / "box.zip", "--format", "jsonl"))
    assert [row["t"] for row in rows] == list(range(1, len(rows) + 1))
    assert {kind for row in rows for kind in row["alarms"]} == {"no_breathing"}
    assert next(row["t"] for row in rows if row["alarms"]) in (600, 601)
    assert "does NOT raise it" in command("analyze", folder / "box.zip", "--profile", "sleep-apnoea").stdout


def test_a_box_that_is_cut_or_changed_is_refused(folder, tmp_path):
    (tmp_path / "cut.zip").write_bytes((folder / "box.zip").read_bytes()[:50_000])
    with pytest.raises(InputError, match="not a whole black box"):
        command("analyze", tmp_path / "cut.zip")
    with (
        zipfile.ZipFile(folder / "box.zip") as box,
        zipfile.ZipFile(tmp_path / "changed.zip", "w") as changed,
    ):
        for name in box.namelist():
            changed.writestr(name, b"" if name == "journal.jsonl" else box.read(name))
    with pytest.raises(InputError, match=r"journal\.jsonl has been changed"):
        command("analyze", tmp_path / "changed.zip")


def test_what_if_shows_alarms_added_moved_and_removed(folder):
    archive = (
        "--site",
        folder / "site.toml",
        "--from",
        iso_time(START_US),
        "--to",
        iso_time(START_US + 10**10),
    )
    added, kept = lines(command("what-if", "--profile", "high", "--format", "jsonl", *archive))
    assert (added["effect"], kept["effect"], kept["later_s"], kept["outcome"]) == (
        "added",
        "kept",
        -25,
        "real",
    )
    assert 255 <= (added["raised_us"] - START_US) / SECOND_US <= 268
    laxer = command("what-if", folder / "box.zip", "--profile", "sleep-apnoea").stdout
    assert "0 kept, 0 added, 1 removed" in laxer
    assert "MISSED 1 that staff found to be real" in laxer
    with pytest.raises(InputError, match="match none of the sensors"):
        command("what-if", "--method", "nonesuch", *archive)


def test_what_if_does_not_blame_the_change_for_an_alarm_that_no_run_finds(tmp_path):
    calm = [r for r in past() if r.time_us < START_US + 90 * SECOND_US]
    at_us = START_US + 60 * SECOND_US
    record(site_in(tmp_path), [*calm, replace(the_alarm(), raised_us=at_us, time_us=at_us, active=True)])
    result = command(
        "what-if", "--profile", "standard", "--site", tmp_path / "site.toml", "--from", "2020-01-01"
    )
    assert "0 removed, 1 unexplained" in result.stdout


async def test_queries_page_through_a_period_and_each_is_journalled(served):
    path, found, pages = f"/cells/{quote(CELL)}/archive", [], 0
    start, end = iso_time(START_US), iso_time(START_US + 2000 * SECOND_US)
    while start:
        _, page = await served.call("GET", f"{path}?start={start}&end={end}&limit=400", role="admin")
        found, start, pages = found + page["records"], page["next_start"], pages + 1
    assert [r["time_us"] for r in found] == sorted(r.time_us for r in past() if isinstance(r, Counter))
    reads = [
        e for e in entries(served.config.journal_file, types=["archive.read"]) if e.actor == "admin token"
    ]
    assert [(e.cell, e.data["what"]) for e in reads] == [(CELL, "counter")] * pages
    for request, status in {
        f"{path}?type=frame&limit=1&{PERIOD}": 200,
        f"{path}?hours=25": 400,
        f"{path}.csv?hours=1": 404,
        "/cells/Z-9/archive": 404,
        "/black-boxes/nonesuch": 404,
    }.items():
        assert (await served.call("GET", request, role="admin"))[0] == status
    _, listed = await served.call("GET", f"/black-boxes?{PERIOD}", role="admin")
    assert [box["alarm"] for box in listed["boxes"]] == [the_alarm().id]


async def test_tables_hold_the_seconds_the_samples_and_redcaps_minutes(served, tmp_path):
    async def export(shape):
        return (
            await served.call("GET", f"/cells/{quote(CELL)}/archive.csv?shape={shape}&{PERIOD}", role="admin")
        )[1]

    first = next(row for row in table(await export("seconds")) if row["alarms"])
    assert (first["time"], first["since_breath_s"]) == (iso_time(the_alarm().raised_us), "45.0")

    (tmp_path / "samples.csv").write_text(samples := await export("samples"))
    assert len(table(samples)) == sum(len(r.offsets_us) // 4 for r in past() if isinstance(r, Frame))
    rows = lines(
        command(
            "analyze",
            tmp_path / "samples.csv",
            "--sensor",
            "doppler",
            "--format",
            "jsonl",
        )
    )
    assert START_US + next(row["t"] for row in rows if row["alarms"]) * SECOND_US == the_alarm().raised_us

    minutes = table(await export("redcap"))
    fields = table((await served.call("GET", "/archive/redcap-dictionary.csv"))[1])
    own = {"redcap_repeat_instrument", "redcap_repeat_instance", "cellwatch_minute_complete"}
    assert [name for name in minutes[0] if name not in own] == [
        field["Variable / Field Name"] for field in fields
    ]
    assert [int(m["redcap_repeat_instance"]) for m in minutes] == [*range(1432, 1441), *range(1, 13)]
    assert len({m["record_id"] for m in minutes}) == 2
    assert {sum(int(value) for name, value in m.items() if name.endswith("_s")) for m in minutes} == {60}
    assert {m["alarms"] for m in minutes} == {"", "no_breathing"}


async def test_nothing_is_handed_out_while_the_journal_cannot_be_written(folder, tmp_path):
    shutil.copytree(folder / "var/archive", tmp_path / "var/archive")
    shutil.copy(folder / "key", tmp_path)
    site = site_in(tmp_path, secret_file="key")
    (tmp_path / "var/journal.sqlite").mkdir()
    async with Served(site.site.data_dir, {CELL: None}, archive=site.archive_reader()).running() as served:
        for path in (f"/cells/{quote(CELL)}/archive", f"/cells/{quote(CELL)}/archive.csv", "/black-boxes"):
            status, answer = await served.call("GET", f"{path}?{PERIOD}", role="admin")
            assert (status, "must be journalled" in answer["error"]) == (503, True)


async def test_the_metric_falls_when_the_archive_is_not_written(served):
    async def scrape():
        return await (await served.client.get(f"{served.url}/metrics")).text()

    (served.config.archive.folder / "written").touch()
    assert "cellwatch_archive_up 1.0" in await scrape()
    served.clock.skipped_s = 61
    assert "cellwatch_archive_up 0.0" in await scrape()


def test_redcap_gets_no_minute_that_is_still_running(tmp_path):
    record(site := site_in(tmp_path), [r for r in past() if r.time_us < START_US + 100 * SECOND_US])
    reader = site.archive_reader()
    os.utime(reader.folder / "written", ns=((START_US + 100 * SECOND_US) * 1000,) * 2)
    minutes = table(reader.table(CELL, START_US, START_US + 10**9, "redcap", None).body.decode())
    assert [minute["minute_utc"][-5:] for minute in minutes] == ["23:51", "23:52"]


def test_an_alarm_that_is_raised_again_after_a_check_has_a_box_of_its_own(tmp_path):
    first = the_alarm()
    again = replace(
        marked_test("North wing", first.raised_us + 3 * SECOND_US, "nobody"),
        type="alarm.raised",
        alarm_id=f"{first.id}-2",
        cell=CELL,
        kind=first.kind,
        life=True,
        detail="No breathing seen for 48 s.",
    )
    near = [r for r in past() if abs(r.time_us - first.raised_us) < 80 * SECOND_US]
    record(
        site := site_in(tmp_path),
        [*near, again, replace(again, id="other", type="alarm.closed", alarm_id="old")],
    )
    assert [pin.alarm for pin in site.archive_reader().pins(pytest.fail)] == [first.id, again.alarm_id]
    body = site.archive_reader().black_box(again.alarm_id, again.time_us).body
    assert again.detail in zipfile.ZipFile(io.BytesIO(body)).read("report.html").decode()


@pytest.mark.live
async def test_an_admin_saves_the_box_from_the_cells_history(served):
    served.accounts.add_user("governor", "admin", None)
    served.accounts.add_key(key := accounts.new_key(), "link", "governor", 600)
    await served.open_alarm(replace(the_alarm(), active=True))
    async with open_page(served.url) as page:
        await page.goto(f"{served.url}/signin/{key}")
        await page.goto(f"{served.url}/#/cell/{quote(CELL)}")
        async with page.expect_download() as saved:
            await page.get_by_role("link", name="Black box").click()
        assert unpack(await (await saved.value).path()).pin.alarm == the_alarm().id
