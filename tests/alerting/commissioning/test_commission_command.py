import asyncio
import io
import zipfile
from contextlib import asynccontextmanager
from dataclasses import asdict

import numpy as np
import pytest
from typer.testing import CliRunner

from alerting.commissioning.report import ENTRY, Attempt, Report
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from cellwatch.archive.store import HOUR_US, SIGNAL
from cellwatch.cli import build_app, commission
from cellwatch.commission import guide
from cellwatch.evaluation.own import marks
from cellwatch.simulator.server import in_background
from cellwatch.site.model import load
from schemas.errors import InputError
from schemas.records import SECOND_US, Frame
from tests.alerting.commissioning.volunteer import play
from tests.alerting.rig import START_US
from tests.alerting.served import MemoryBus, Served, eventually

SITE = """
[site]
name = "North wing"
data_dir = "."
[[cells]]
id = "A-1"
[[cells.sensors]]
id = "wall"
kind = "rcr-http"
url = "http://127.0.0.1:1/"
"""


@pytest.fixture
def cellwatch(tmp_path):
    def invoke(*arguments, typed=""):
        words = ["commission", *map(str, arguments), "--site", str(tmp_path / "site.toml")]
        return CliRunner().invoke(build_app(["commission"]), words, input=typed)

    return invoke


@asynccontextmanager
async def running_site(folder, monkeypatch, role="supervisor", **changes):
    monkeypatch.setattr(guide, "_POLL_S", 0.03)
    async with Served(folder).running() as served, in_background(play(served, changes)):
        (folder / "site.toml").write_text(f'{SITE}[web]\nlisten = "{served.config.web.listen}"')
        monkeypatch.setenv("CELLWATCH_TOKEN", served.accounts.add_token("fitter", role))
        await eventually(served.service.wall.reporting)
        yield served


async def test_a_run_gives_each_place_a_result_with_advice(tmp_path, monkeypatch, cellwatch):
    async with running_site(tmp_path, monkeypatch, floor={"state": "concern"}) as served:
        typed = "y\n\nend of the row\n" + "\n" * 5 + "n\n" + "\n" * 3
        done = await asyncio.to_thread(cellwatch, "run", "A-1", typed=typed)
        assert (done.exit_code, served.service.commissioning.tests) == (1, {})
        listed = await asyncio.to_thread(cellwatch, "status")
        shown = await asyncio.to_thread(cellwatch, "status", "A-1")
    assert shown.output in done.output
    results = [line.split()[0] for line in shown.output.splitlines() if line[0] != " "]
    assert results == ["pass", "skipped", *["pass"] * 4, "fail", "pass", "pass", "A-1:"]
    assert "add a second sensor that sees the floor" in shown.output
    assert listed.output == "failed   A-1  Floor\nnever    A-2\n"


async def test_a_run_that_is_left_or_refused_leaves_no_test_mode(tmp_path, monkeypatch, cellwatch):
    async with running_site(tmp_path, monkeypatch) as served:
        left = await asyncio.to_thread(cellwatch, "run", "A-1", typed="y\n")
        assert (left.exit_code, "A-1: incomplete" in left.output) == (1, True)
        assert "no such cell" in str((await asyncio.to_thread(cellwatch, "run", "Z/9")).exception)
        monkeypatch.setenv("CELLWATCH_TOKEN", served.accounts.add_token("night", "officer"))
        refused = await asyncio.to_thread(cellwatch, "run", "A-1", typed="y\n")
        assert "needs the role supervisor" in str(refused.exception)
        assert served.service.commissioning.tests == {}
    assert "Is the site running?" in str((await asyncio.to_thread(cellwatch, "status")).exception)


def record_a_test(folder):
    """Journals a report, and gives frames from before it until after it."""
    report = Report("A-1", "sam", START_US, {"wall": "doppler"}, ended_us=START_US + 200 * SECOND_US)
    for step, at_s, result in (("floor", 5, "unclear"), ("floor", 60, "fail"), ("hold", 120, "pass")):
        report.add(Attempt(step, START_US + at_s * SECOND_US, result, ""))
    journal = Journal(folder / "journal.sqlite", Clock())
    journal.record(ENTRY, cell="A-1", report=asdict(report))
    journal.close()
    rows = {
        "offsets_us": np.arange(0, 10**7, 10**6, "<u4").tobytes(),
        "samples": np.ones(10, "<f4").tobytes(),
    }
    same = {"cell": "A-1", "sensor": "wall", "kind": "doppler", "stream": "s", "channels": ["ch0"], **rows}
    return [Frame(sequence=n, time_us=START_US + (10 * n - 18) * SECOND_US, **same) for n in range(25)]


def assert_is_the_recording(folder):
    ((file, spans),) = marks(folder / "1-wall", pytest.fail).items()
    assert [(span.start_s, span.end_s, span.value) for span in spans] == [
        (73, 103, "still"),
        (133, 148, "still"),
        (148, 168, "breath_hold"),
    ]
    assert len(file.read_text().splitlines()) == 1 + 200


def test_without_an_archive_the_recording_comes_from_the_broker(tmp_path, monkeypatch, cellwatch):
    (tmp_path / "site.toml").write_text(SITE)
    frames = record_a_test(tmp_path)

    class Retaining(MemoryBus):
        def inbox(self, *arguments, **options):
            inbox = super().inbox(*arguments, **options)
            for frame in frames[:9] + frames[5:]:
                self.deliver(frame)
            return inbox

    monkeypatch.setattr(commission, "connect", lambda site: Retaining())
    assert cellwatch("export", "A-1", "--out", tmp_path / "out").exit_code == 0
    assert_is_the_recording(tmp_path / "out")
    for cell, words in (("A-1", "exists already"), ("A-2", "no finished test")):
        error = cellwatch("export", cell, "--out", tmp_path / "out").exception
        assert isinstance(error, InputError)
        assert words in str(error)


async def test_the_command_and_the_api_take_the_same_recording_from_the_archive(tmp_path, cellwatch):
    (tmp_path / "site.toml").write_text(f"{SITE}[archive]\n")
    reader, hour = load(tmp_path / "site.toml").archive_reader(), START_US // HOUR_US
    segment = reader.store().segment(reader.store().hour_folder(hour), hour, "A-1", SIGNAL)
    segment.append(record_a_test(tmp_path))
    assert cellwatch("export", "A-1", "--out", tmp_path / "out").exit_code == 0
    assert_is_the_recording(tmp_path / "out")
    async with Served(tmp_path, archive=reader).running() as served:
        answer = await served.client.get(
            f"{served.url}/api/v1/cells/A-1/test.zip", headers=served.bearer("admin")
        )
        zipfile.ZipFile(io.BytesIO(await answer.read())).extractall(tmp_path / "zip")
    assert_is_the_recording(tmp_path / "zip")
