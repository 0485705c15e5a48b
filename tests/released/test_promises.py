"""Both promises, against each folder that `record.py` has made from a release. Never edit those folders."""

import base64
import json
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from alerting.journal.reader import verify
from alerting.night.log import read_minutes
from cellwatch import sensors
from cellwatch.archive.box import unpack
from cellwatch.cli import build_app
from cellwatch.site.model import load
from ingest.spool import Spool
from ingest.uplink import Uplink
from processors.agents.stages import CellStage, SensorStage
from processors.processor import Setup
from schemas import topics
from schemas.codec import Codec
from schemas.records import SECOND_US, Command, Frame, State, now_us
from tests.alerting.rig import counter
from tests.alerting.served import Receiver, Served, eventually
from tests.released import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/facts.json"))
MODEL_METHODS = {"doppler": "published", "fmcw": "published", "pir": "cnn-1d", "thermopile": "difference-net"}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request, tmp_path):
    """A copy, since opening may migrate it."""
    folder = shutil.copytree(request.param, tmp_path / "release")
    (folder / "site" / "data").rename(folder / "site" / "var")
    file, lines = folder / "site" / "site.toml", (folder / "topics.jsonl").read_text().splitlines()
    stored = [line | {"value": base64.b64decode(line["value"])} for line in map(json.loads, lines)]
    facts = json.loads((folder / "facts.json").read_text())
    return SimpleNamespace(
        folder=folder, file=file, site=load(file), data=file.parent / "var", stored=stored, **facts
    )


def printed(*arguments):
    result = CliRunner().invoke(build_app([arguments[0]]), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def served_from(release, url):
    """Today's alerting role, a moment after the release's has stopped."""
    config = release.site.alerting()
    routes = [route.model_copy(update={"url": url}) for route in config.routes]
    served = Served(release.data, config.units, routes, archive=config.archive)
    served.clock.offset_s = (release.time_us - now_us()) / SECOND_US
    return served


def table_of(release, topic):
    return {json.loads(line["key"]): line["value"] for line in release.stored if line["topic"] == topic}


def records_of(release):
    lines = [line for line in release.stored if line["topic"] not in topics.WORKER_TABLES]
    return [(line, Codec().decode(line["value"], line["topic"])) for line in lines]


def test_the_first_release_is_among_them():
    assert "5ac0f11" in [folder.name for folder in RELEASES]


async def test_all_that_it_offered_is_still_there_and_nothing_more_is_required(release):
    async with Receiver().listening() as receiver, (served := served_from(release, receiver.url)).running():
        for _, record in records_of(release):
            if isinstance(record, State):
                served.service.on_record(replace(record, lost=1))
        well = counter("doppler", served.clock.now_us())
        served.service.on_record(replace(well, heart_bpm=60, alarms=["no_breathing"]))
        openapi = (await served.call("GET", "/openapi.json"))[1]
        metrics = await (await served.client.get(f"{served.url}/metrics")).text()
        assert (await served.client.get(f"{served.url}/healthz")).status == 200
        assert (await served.client.get(f"{served.url}/readyz")).status == 503
    released = json.loads((release.folder / "surface.json").read_text())

    breaks = surface.breaks(released, surface.of_this_version(openapi, metrics, released["offers"]))
    assert not breaks, "\n".join(breaks)


def test_a_break_would_be_seen():
    released = {"offers": ["run", "run: --role"], "requires": {"run": []}}
    today = {"offers": ["run", "run: --site"], "requires": {"run": ["--site"]}}

    assert surface.breaks(released, today) == ["gone: run: --role", "now required: run: --site"]


async def test_alarms_accounts_and_waiting_alerts_carry_on_in_the_same_journal(release):
    async with Receiver().listening() as receiver, (served := served_from(release, receiver.url)).running():
        login = {"Authorization": f"Bearer {release.token}"}
        alarms = (await served.call("GET", "/alarms", role=None, headers=login))[1]["alarms"]
        assert {alarm["id"]: alarm["state"] for alarm in alarms}[release.arrest] == "acknowledged"
        assert {alarm["id"] for alarm in alarms if alarm["life"]} <= release.alarms.keys()

        queue = served.service.router.queues["away"]
        await eventually(lambda: not len(queue), "the waiting alerts")
        assert queue.results["delivered"] >= release.waiting > 0
        assert any(release.arrest.encode() in body for _, body in receiver.accepted)

        user = {"name": "night-1", "password": release.password}
        assert (await served.call("POST", "/session", user, role=None))[0] == 204
        path = f"/alarms/{release.arrest}/check"
        assert (await served.call("POST", path, {"outcome": "real"}, role=None, headers=login))[0] == 200

    shown = map(json.loads, printed("journal", "show", "--site", release.file).splitlines())
    for before, now in zip(map(json.loads, release.journal), shown, strict=False):
        assert before.items() <= now.items()
    assert verify(release.data / "journal.sqlite").number > len(release.journal)


def test_the_night_log_opens_whole(release):
    minute = release.time_us // (60 * SECOND_US)
    minutes = list(read_minutes(release.data, range(minute - 60, minute + 2)))

    assert len(minutes) == release.minutes > 0


def test_the_spool_reaches_the_backlog(release):
    sent = []
    uplink = Uplink(spool := Spool(release.data / "spool", 10**6), lambda: 0)
    uplink.outbox = SimpleNamespace(
        send=lambda frame, topic: sent.append((topic, frame)), flush=lambda _: True
    )
    for _ in spool.files():
        uplink.pump()

    assert [topic for topic, _ in sent] == [topics.BACKLOG] * release.spooled
    assert any(len(frame.unpack()[1]) for _, frame in sent if frame.samples)


def test_the_archive_opens_whole_and_still_makes_the_black_box(release):
    reader = release.site.archive_reader()
    store = reader.store()
    archived = [
        record for path in store.folder.glob("hours/*/*") for record in store.read_file(path, pytest.fail)
    ]

    assert Counter(type(record).__name__ for record in archived) == release.archived
    assert reader.black_box(release.arrest, release.time_us).problems == []


def test_its_black_box_opens_and_can_be_judged_again(release):
    file = release.folder / "black-box.zip"
    box = unpack(file)

    assert (box.pin.alarm, box.problems) == (release.arrest, [])
    assert sum(isinstance(record, Frame) for record in box.records) > 60
    assert len(printed("analyze", file, "--format", "jsonl").splitlines()) > 60


def test_its_topic_records_are_read(release):
    records = records_of(release)

    assert all(topics.topic_of(record) == line["topic"] for line, record in records)
    assert all(record.cell == line["key"] for line, record in records)
    assert len({type(record) for _, record in records}) >= 8


def test_workers_take_up_its_profiles_and_vacancies(release, caplog):
    stage = CellStage(release.site.plans(), table_of(release, topics.CELL_TABLE), lambda _: 0)
    tick = Command(cell="", action="tick", time_us=release.time_us)
    outputs = [out for s in range(30) for out in stage.handle(tick, 0, release.time_us + s * SECOND_US)]
    counters = {out.cell: out for out in outputs if hasattr(out, "level")}

    assert (counters["arrest"].profile, counters["doppler"].profile) == ("high", "standard")
    assert counters["pir"].vacant_until_us > release.time_us
    assert {out.id for out in outputs if getattr(out, "kind", "") == "no_breathing"} == {release.arrest}
    assert "cannot be read" not in caplog.text


def test_each_method_is_given_what_it_had_learned(release, caplog):
    table, plans, given = table_of(release, topics.SENSOR_TABLE), release.site.plans(), {}

    def noting(key, method):
        return lambda setup: given.setdefault(key, json.dumps(setup.memory)) and method(setup)

    for cell, plan in plans.items():
        sensor = replace(plan.sensors["s"], method=noting(f"{cell}/s", plan.sensors["s"].method))
        plans[cell] = replace(plan, sensors={"s": sensor})
    stage = SensorStage(plans, dict(table))
    for _, record in records_of(release):
        if isinstance(record, Frame):
            stage.handle(record, 0, record.time_us)

    assert given == {key: json.dumps(json.loads(saved)["memory"]) for key, saved in table.items()}
    assert "cannot be read" not in caplog.text


def test_its_calibrations_and_models_are_taken_by_a_site_file(release):
    file, calibrations = release.folder / "other.toml", sorted((release.folder / "calibrations").iterdir())
    keys = [(path.stem, f'calibration = "calibrations/{path.name}"') for path in calibrations]
    for path in sorted((release.folder / "models").iterdir()):
        keys.append((path.stem, f'model = "models/{path.name}"\nmethod = "{MODEL_METHODS[path.stem]}"'))
    cell = '[[cells]]\nid = "{}"\n[[cells.sensors]]\nid = "s"\nkind = "external"\nsensor = "{}"\n{}\n'
    file.write_text('[site]\nname = "x"\n' + "".join(cell.format(n, *each) for n, each in enumerate(keys)))
    site = load(file)
    site.try_methods()

    assert len(calibrations) >= 5  # a camera has nothing to learn
    taken_up = []
    for path, plan in zip(calibrations, site.plans().values(), strict=False):
        saved = json.loads(path.read_text())["memory"]
        assert plan.sensors["s"].calibration == saved
        kept = json.loads(json.dumps(sensors.get(path.stem).method("default")(Setup({}, saved)).memory()))
        still_learned = saved.keys() & kept.keys()  # a new method may have no use for the rest
        assert {key: kept[key] for key in still_learned} == {key: saved[key] for key in still_learned}
        taken_up += still_learned
    assert taken_up
