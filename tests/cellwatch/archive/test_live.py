"""The archive role on real Kafka: a late key, an arrest, a crash, the export, and its replay into another cell."""

import io
import os
import signal
import urllib.request
import zipfile

import pytest

from alerting.access.local_admin import open_admin
from cellwatch.archive.box import unpack
from cellwatch.archive.cipher import new_key
from cellwatch.site.model import load
from schemas.records import Frame
from tests.live import cellwatch, wait_until

pytestmark = pytest.mark.live


def test_a_black_box_outlives_a_crash_and_raises_its_alarm_again(live_site, tmp_path):
    sensors = [{"id": "wall", "kind": "external", "sensor": "doppler"}]
    live_site.start(
        [{"id": name, "profile": "high", "sensors": sensors} for name in ("A-1", "A-2")],
        archive={"secret_file": "key", "min_free_gb": 0},
    )
    wait_until(lambda: "key cannot be read" in live_site.log.read_text(), "the role to miss its key")
    (tmp_path / "key").write_text(new_key())
    site, arrest = load(live_site.file), tmp_path / "arrest.csv"
    assert cellwatch("simulate", "arrest", "--duration", 80, "--out", arrest).returncode == 0
    replay = live_site.spawn("replay", arrest, "--site", live_site.file, "--into", "A-1", "--speed", 10)
    wait_until(lambda: list(tmp_path.glob("var/archive/hours/*/*.A-1*.signal.*")), "the first samples")
    os.kill(live_site.role_process_id("archive"), signal.SIGKILL)
    (alarm,) = wait_until(lambda: live_site.raised("A-1", "no_breathing"), "the alarm")
    assert replay.wait(120) == 0

    def archived():
        store = site.archive_reader().store()
        pin = store.find_pin(alarm["id"])
        return pin and any(f.last for f in store.read("A-1", pin.from_us, pin.to_us, pytest.fail, [Frame]))

    wait_until(archived, "the last frame")
    with open_admin(site.alerting()) as admin:
        token = admin.accounts.add_token("inquiry", "admin")
    request = urllib.request.Request(
        f"{live_site.url}/api/v1/black-boxes/{alarm['id']}", headers={"Authorization": f"Bearer {token}"}
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as answer:
        (box := tmp_path / "box.zip").write_bytes(body := answer.read())
    assert "alarm.raised" in zipfile.ZipFile(io.BytesIO(body)).read("report.html").decode()
    assert [r.sequence for r in unpack(box).records if isinstance(r, Frame)] == list(range(81))
    assert "raises it in the same second" in cellwatch("analyze", box).stdout

    assert cellwatch("replay", box, "--site", live_site.file, "--into", "A-2", "--speed", 20).returncode == 0
    (again,) = wait_until(lambda: live_site.raised("A-2", "no_breathing"), "the same alarm")
    assert again["detail"] == alarm["detail"]
    assert "cellwatch_archive_up 1.0" in live_site.get("/metrics")[1]
