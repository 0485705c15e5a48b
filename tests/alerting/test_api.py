import csv
import io
import json
import subprocess

import jsonschema
import pytest
from openapi_spec_validator import validate
from prometheus_client.parser import text_string_to_metric_families

from alerting.api import endpoints
from alerting.journal.reader import entries
from cellwatch.archive.reader import ArchiveReader
from cellwatch.archive.section import ArchiveSection
from schemas.records import SECOND_US, Command, DeadLetter, Features
from tests import needs
from tests.alerting.rig import alarm, counter, state
from tests.alerting.served import Served, eventually


async def report_in(served, **changes):
    for cell in served.config.units:
        served.bus.deliver(counter(cell, served.clock.now_us(), **changes))
    await eventually(lambda: served.service.wall.reporting() == len(served.config.units))


async def next_event(stream, name):
    while await stream.content.readline() != f"event: {name}\n".encode():
        assert not stream.content.at_eof()
    return json.loads((await stream.content.readline()).removeprefix(b"data: "))


async def test_an_action_is_on_the_disk_before_it_is_answered(served):
    await report_in(served)
    case = await served.open_alarm(alarm("A-1", served.clock.now_us(), active=False))
    status, view = await served.call("POST", f"/alarms/{case.id}/acknowledge")
    (entry,) = entries(served.config.journal_file, types=["alarm.acknowledged"])
    assert (status, view["state"], view["sounding"], entry.actor) == (
        200,
        "acknowledged",
        False,
        "officer token",
    )

    await served.call("POST", "/cells/A-1/checks", {"note": "on my round"})
    assert (await served.call("GET", "/cells/A-1"))[1]["tile"][
        "level"
    ] == "alarm"  # though its counter says well
    assert (await served.call("POST", f"/alarms/{case.id}/check", {}))[0] == 400
    assert (await served.call("PUT", f"/alarms/{case.id}/shelf", {"reason": "noisy"}))[0] == 409
    assert (await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "false"}))[1][
        "state"
    ] == "closed"
    assert (await served.call("GET", "/cells/A-1"))[1]["tile"]["level"] == "well"
    assert (await served.call("POST", f"/alarms/{case.id}/acknowledge"))[0] == 404
    history = (await served.call("GET", "/cells/A-1/history?limit=2"))[1]["entries"]
    assert [entry["type"] for entry in history] == ["check.logged", "alarm.closed"]


async def test_an_audio_pause_expires_and_spares_other_alarms(served):
    served.clock.stand_still()
    first = await served.open_alarm(alarm("A-1", served.clock.now_us()))
    assert (await served.call("POST", "/audio-pause", {"alarms": [first.id], "seconds": 121}))[0] == 400
    await served.call("POST", "/audio-pause", {"alarms": [first.id], "seconds": 10})
    await served.open_alarm(alarm("A-2", served.clock.now_us()))
    assert [view["sounding"] for view in (await served.call("GET", "/alarms"))[1]["alarms"]] == [False, True]
    served.clock.skipped_s += 10
    assert [view["sounding"] for view in (await served.call("GET", "/alarms"))[1]["alarms"]] == [True, True]


async def test_door_control_sets_vacancies_that_have_a_reason_and_an_end(served):
    for refused in (
        {"occupied": False},
        {"occupied": False, "reason": " "},
        {"occupied": False, "reason": "court", "minutes": 1441},
    ):
        assert (await served.call("PUT", "/cells/A-1/occupancy", refused, "door"))[0] == 400
    assert (await served.call("PUT", "/cells/Z-9/occupancy", {"occupied": True}, "door"))[0] == 404
    assert (
        await served.call(
            "PUT", "/cells/A-1/occupancy", {"occupied": False, "reason": "court", "minutes": 1440}, "door"
        )
    )[0] == 202
    assert (await served.call("PUT", "/cells/A-2/profile", {"profile": "high", "reason": "new arrival"}))[
        0
    ] == 202
    vacancy, profile = (record for record in served.bus.sent if isinstance(record, Command))
    assert (vacancy.action, vacancy.until_us - vacancy.time_us, vacancy.actor) == (
        "set_vacant",
        86400 * SECOND_US,
        "door token",
    )
    assert (profile.cell, profile.action, profile.profile) == ("A-2", "set_profile", "high")
    assert [e.data["reason"] for e in entries(served.config.journal_file, types=["cell.*"])] == [
        "court",
        "new arrival",
    ]


async def test_notes_stay_text_in_the_csv(served):
    notes = ['=HYPERLINK("x")', "+1", "-1", "@sum", 'said "fine",\nasleep', "ünïcode"]
    for note in notes:
        await served.call("POST", "/cells/A-1/checks", {"note": note})
    _, text = await served.call("GET", "/checks.csv")
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    assert [row["note"] for row in rows] == [f"'{note}" for note in notes[:4]] + notes[4:]
    assert (rows[0]["cell"], rows[0]["unit"], rows[0]["checked_by"]) == ("A-1", "A wing", "officer token")


async def test_the_stream_opens_with_the_last_minute_of_a_cell_and_then_sends_changes(served):
    served.clock.stand_still()
    await report_in(served)
    for second in range(70):
        for cell in ("A-1", "A-2"):
            shown = {"waveform": [second], "picture": [[float(cell[-1]), float("nan")]]}
            served.service.on_record(
                Features(cell=cell, sensor="ir", kind="thermopile", time_us=second, values={}, **shown)
            )
    async with served.client.get(
        f"{served.url}/api/v1/events?cell=A-2", headers=served.bearer("viewer")
    ) as stream:
        first = await next_event(stream, "cells")
        assert (first["all"], len(first["cells"])) == (True, 2)
        features = (await next_event(stream, "features"))["features"]
        assert [found["waveform"] for found in features] == [[second] for second in range(10, 70)]
        assert features[-1]["picture"] == [[2.0, None]]
        served.bus.deliver(alarm("A-1", served.clock.now_us()))
        changed = await next_event(stream, "cells")
        assert (changed["all"], [(tile["id"], tile["level"]) for tile in changed["cells"]]) == (
            False,
            [("A-1", "alarm")],
        )
        served.accounts.remove("viewer token")
        with pytest.raises(Exception, match="payload is not completed"):
            await stream.read()


@pytest.fixture
async def served_with_archive(tmp_path):
    reader = ArchiveReader(ArchiveSection(), tmp_path / "archive", tmp_path / "journal.sqlite")
    async with Served(tmp_path, archive=reader).running() as running:
        yield running


async def test_the_openapi_document_is_valid_and_true(served_with_archive):
    served = served_with_archive
    await report_in(served)
    await served.open_alarm(alarm("A-1", served.clock.now_us()))
    await served.call("POST", "/routes/test", role="admin")
    _, document = await served.call("GET", "/openapi.json", role=None)
    validate(document)
    checked = 0
    for path, operations in document["paths"].items():
        content = operations.get("get", {}).get("responses", {}).get("200", {}).get("content", {})
        if "application/json" in content:
            status, answer = await served.call(
                "GET", path.removeprefix("/api/v1").format(cell="A-1"), role="admin"
            )
            assert status == 200
            jsonschema.validate(
                answer, content["application/json"]["schema"] | {"components": document["components"]}
            )
            checked += 1
    assert checked >= 13


def test_the_manual_lists_every_endpoint_with_its_role():
    manual = (needs.REPOSITORY / "docs" / "api.md").read_text()
    for endpoint in endpoints.every():
        assert f"| `{endpoint.method} {endpoint.path}` | {endpoint.role or 'none'} |" in manual


async def test_metrics_hold_only_fresh_readings(served):
    async def scrape():
        text = await (await served.client.get(f"{served.url}/metrics")).text()
        families = list(text_string_to_metric_families(text))
        return (
            text,
            families,
            {
                (s.name, *(s.labels[name] for name in sorted(s.labels))): s.value
                for family in families
                for s in family.samples
            },
        )

    served.clock.stand_still()
    served.bus.deliver(state("A-1", 1, lost=3))
    served.bus.deliver(
        DeadLetter.of("x", ValueError(), topic="t", partition=0, offset=0, key=None, value=None)
    )
    await report_in(served)
    assert (await served.client.get(f"{served.url}/readyz")).status == 200
    text, families, fresh = await scrape()
    assert fresh.items() >= {
        ("cellwatch_breathing_bpm", "A-1"): 14,
        ("cellwatch_cell_level", "A-1", "well"): 1,
        ("cellwatch_pipeline_lag_seconds", "A-1"): 0,
        ("cellwatch_lost_packets_total", "A-1", "wall"): 3,
        ("cellwatch_dead_letters_total",): 1,
        ("cellwatch_deliveries_total", "failed", "topic"): 0,
    }.items()  # fmt: skip
    manual = (needs.REPOSITORY / "docs" / "metrics.md").read_text()
    assert [family.name for family in families if f"`{family.name}" not in manual] == []
    served.clock.skipped_s += 12
    _, _, stale = await scrape()
    assert ("cellwatch_breathing_bpm", "A-1") not in stale
    assert stale["cellwatch_cell_level", "A-1", "not_monitored"] == 1
    subprocess.run([needs.tool("promtool"), "check", "metrics"], input=text, text=True, check=True)
