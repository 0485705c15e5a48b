from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from cellwatch.archive import redcap
from cellwatch.cli import build_app
from cellwatch.sensors.rfid import SENSOR
from cellwatch.simulator.rfid.radio import BAND_EPC, REFERENCE_EPC
from cellwatch.simulator.rfid.scenes import shown_reads
from cellwatch.simulator.server import serve_http
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from schemas.errors import InputError
from schemas.records import SECOND_US, iso_time
from tests.cellwatch.rfid.redcap_server import TOKEN, Redcap
from tests.live import Background

START_S = 1_900_000_000
BLOCK = shown_reads("sleeper", 1, 30).block(BAND_EPC, [REFERENCE_EPC])
SITE = f"""
[site]
name = "Ward"
[[cells]]
id = "B-1"
[[cells.sensors]]
id = "band"
kind = "llrp"
reader = "127.0.0.1:5084"
tag = "{BAND_EPC}"
reference_tags = ["{REFERENCE_EPC}"]
"""


def cellwatch(*arguments):
    return CliRunner().invoke(build_app(["redcap"]), ["redcap", *map(str, arguments)], catch_exceptions=False)


class Topic:
    """A reader of it starts from the last commit, and is stopped as by Ctrl-C once it has committed all."""

    def __init__(self):
        frames = list(to_frames([BLOCK], Framer("B-1", "band", "rfid"), START_S * SECOND_US, 0.5))
        self.records = [record for frame in frames for record in (frame, frame, replace(frame, cell="B-2"))]
        self.committed = self.place = 0

    def inbox(self, *_):
        self.place = self.committed
        return self

    def poll(self, _):
        if self.committed >= len(self.records):
            raise KeyboardInterrupt
        self.place += 90
        return self.records[self.place - 90 : self.place]

    def commit(self):
        self.committed = self.place

    def close(self):
        pass


@pytest.fixture
def study(tmp_path, monkeypatch):
    server, topic, waits_s, background = Redcap(cellwatch("dictionary").stdout), Topic(), [], Background()
    url = background.enter(serve_http(server)) + "api/"
    (tmp_path / "site.toml").write_text(SITE)
    monkeypatch.setenv("REDCAP_TOKEN", TOKEN)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("cellwatch.cli.redcap.connect", lambda _: topic)
    monkeypatch.setattr("cellwatch.cli.redcap.start_logging", lambda _: None)
    monkeypatch.setattr("cellwatch.cli.redcap.end_on_sigterm", lambda: None)
    monkeypatch.setattr(redcap, "sleep", waits_s.append)

    def post(from_s=0):
        since = iso_time((START_S + from_s) * SECOND_US)
        cellwatch("post", "--url", url, "--cell", "B-1", "--from", since, "--site", tmp_path / "site.toml")

    yield SimpleNamespace(server=server, topic=topic, waits_s=waits_s, url=url, post=post)
    background.close()


def played(path):
    blocks = list(SENSOR.read(path, ReadOptions(tag=f"{BAND_EPC},{REFERENCE_EPC}")))
    return np.concatenate([b.times_s for b in blocks]), np.concatenate([b.samples for b in blocks])


def test_every_read_outlasts_an_outage_and_both_exports_play_back(study, tmp_path):
    study.server.troubles = ["down", "half", "lost answer", "moved", None, "down"]
    study.post()
    cellwatch("fetch", "--url", study.url, "--cell", "B-1", "--out", tmp_path / "fetched.csv")
    (tmp_path / "exported.csv").write_text(study.server.export_page())

    assert study.waits_s == [1, 2, 4, 8, 1]
    assert len(study.server.records) == len(BLOCK.times_s)
    assert max(study.server.batches) == 500
    for name in ("fetched.csv", "exported.csv"):
        times_s, samples = played(tmp_path / name)
        np.testing.assert_allclose(times_s, BLOCK.times_s - BLOCK.times_s[0], atol=1e-5)
        np.testing.assert_allclose(samples, BLOCK.samples, atol=1e-4)


def test_stopping_in_a_refusal_loses_nothing_and_earlier_reads_stay_out(study, monkeypatch, caplog):
    def stop(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(redcap, "sleep", stop)
    missing = study.server.fields.pop("antenna")
    study.post(from_s=10)
    assert "not found in the project" in caplog.text
    assert (study.topic.committed, study.server.records) == (0, {})

    study.server.fields["antenna"] = missing
    study.post(from_s=10)
    assert len(study.server.records) == np.count_nonzero(BLOCK.times_s >= 10)


def test_a_wrong_token_and_an_empty_project_are_named_and_leave_no_file(study, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no reads"):
        cellwatch("fetch", "--url", study.url, "--out", tmp_path / "a.csv")
    monkeypatch.setenv("REDCAP_TOKEN", "F" * 32)
    with pytest.raises(InputError, match="permissions"):
        cellwatch("fetch", "--url", study.url, "--out", tmp_path / "a.csv")
    assert not (tmp_path / "a.csv").exists()


@pytest.mark.parametrize(
    ("url", "token", "cause"),
    [
        ("http://redcap.invalid/api/", TOKEN, "https"),
        ("https://redcap.invalid/", TOKEN, "address of the API"),
        ("https://redcap.invalid/api/", "secret", "32 hexadecimal"),
    ],
)
def test_a_project_is_refused_before_any_request(url, token, cause):
    with pytest.raises(InputError, match=cause):
        redcap.Project(url, token)
