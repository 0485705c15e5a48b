import json
import zipfile
from contextlib import closing, contextmanager

import pytest
import tomli_w

from alerting.access.local_admin import open_admin
from alerting.journal.reader import entries, verify
from alerting.journal.writer import Journal
from alerting.role import sole_use
from alerting.runtime.clock import Clock
from cellwatch.bus.broker import local_broker
from cellwatch.runtime import processes
from cellwatch.site.backup.bring_back import bring_back
from cellwatch.site.backup.take import take
from cellwatch.site.backup.workers import read_state, safer_of
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from schemas import topics
from schemas.errors import InputError
from schemas.records import SECOND_US, Command, now_us
from tests import needs
from tests.live import cellwatch, wait_until

CELLS = ["A-1", "A-2", "Zelle Ü 3"]


@pytest.fixture
def site_file(tmp_path):
    """Of a site with a user and an open alarm."""
    sensor = {"id": "wall", "kind": "external", "sensor": "doppler"}
    document = {"site": {"name": "Wing"}, "cells": [{"id": cell, "sensors": [sensor]} for cell in CELLS]}
    for name in ("old", "new"):
        (tmp_path / name).mkdir()
    (file := tmp_path / "old" / "site.toml").write_text(
        tomli_w.dumps(document | {"kafka": {"partitions": 2}})
    )
    with open_admin(load(file).alerting()) as admin:
        admin.accounts.add_user("night-1", "officer", None)
        admin.record("alarm.raised", alarm="one")
        admin.journal.put("alarm", "one", "open")
    return file


@pytest.fixture
def backup(site_file, tmp_path):
    take(load(site_file), site_file, tmp_path / "wing.zip", with_workers=False)
    return tmp_path / "wing.zip"


@contextmanager
def working(site_file):
    site = load(site_file)
    with local_broker(site.site.data_dir):
        bus = connect(site)
        worker = processes.spawn(processes.cellwatch_command("run", site_file, "--role", "worker"))
        try:
            yield bus
        finally:
            processes.stop([worker], 0)


@pytest.mark.live
@pytest.mark.timeout(600)
def test_profiles_and_vacancies_of_a_running_site_come_back_on_a_new_machine(site_file, tmp_path):
    needs.apache_kafka()
    file, new, until_us = tmp_path / "wing.zip", tmp_path / "new" / "site.toml", now_us() + 3600 * SECOND_US
    with working(site_file) as bus:
        bus.outbox.send(Command(cell=CELLS[2], action="set_profile", profile="high", time_us=now_us()))
        bus.outbox.send(Command(cell="A-2", action="confirm_vacant", until_us=until_us, time_us=now_us()))
        wait_until(lambda: bus.outbox.flush(1), "the broker")
        wait_until(
            lambda: all(f"{fact}" in json.dumps(read_state(bus)) for fact in ("high", until_us)), "the orders"
        )
        taken = cellwatch("backup", file, "--site", site_file)
    assert taken.returncode == 0, taken.stderr

    restored = cellwatch("restore", file, "--site", new)

    assert restored.returncode == 0, restored.stderr
    assert f"{CELLS[2]}: profile high" in restored.stdout
    counters = {}
    with working(new) as bus, closing(bus.inbox([topics.COUNTERS.name], start="beginning")) as inbox:
        wait_until(
            lambda: counters.update({c.cell: c for c in inbox.poll(0.1)}) or len(counters) == 3, "counters"
        )
    assert [(counters[cell].profile, counters[cell].vacant_until_us) for cell in CELLS] == [
        ("standard", None),
        ("standard", until_us),
        ("high", None),
    ]


def test_the_files_come_back_private_and_a_backup_without_the_workers_says_so(site_file, backup, tmp_path):
    new = tmp_path / "new" / "site.toml"

    said = list(bring_back(backup, new, with_workers=True))

    config = load(new).alerting()
    assert any(line.startswith("NOT RESTORED: profiles") for line in said)
    assert Journal(config.journal_file, Clock()).restore("alarm", str) == {"one": "open"}
    assert [entry.type for entry in entries(config.journal_file)] == ["alarm.raised", "site.restored"]
    assert verify(config.journal_file).number == 2
    with open_admin(config) as admin:
        assert admin.accounts.find("night-1").role == "officer"
    files = [backup, new, config.journal_file, config.accounts_file]
    assert {file.stat().st_mode & 0o777 for file in files} == {0o600}


def test_what_was_there_is_kept(site_file, backup):
    before = site_file.read_text()
    site_file.write_text(before + "# edited\n")

    list(bring_back(backup, site_file, with_workers=False))

    (kept,) = site_file.parent.glob("var/journal.sqlite.set-aside-*[0-9]")
    assert [entry.type for entry in entries(kept)] == ["alarm.raised", "site.backed_up"]
    assert site_file.read_text().endswith("# edited\n")
    assert site_file.with_name("site.toml.from-backup").read_text() == before


def test_a_running_site_and_another_site_are_refused(site_file, backup):
    with sole_use(load(site_file).site.data_dir), pytest.raises(InputError, match="already running"):
        list(bring_back(backup, site_file, with_workers=False))
    site_file.write_text(site_file.read_text().replace("Wing", "Ward"))
    with pytest.raises(InputError, match="'Ward', and the backup of 'Wing'"):
        list(bring_back(backup, site_file, with_workers=False))
    assert not list(site_file.parent.glob("var/*set-aside*"))


def test_a_backup_is_never_overwritten(site_file, backup):
    with pytest.raises(InputError, match="there already"):
        take(load(site_file), site_file, backup, with_workers=False)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-40], lambda data: data[:400] + bytes(20) + data[420:]]
)
def test_a_damaged_backup_changes_nothing(backup, tmp_path, damage):
    backup.write_bytes(damage(backup.read_bytes()))

    with pytest.raises(InputError, match="or is damaged"):
        list(bring_back(backup, tmp_path / "new" / "site.toml", with_workers=False))

    assert not list((tmp_path / "new").iterdir())


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 2}, "later release"), ({"members": ["../site.toml"]}, "or is damaged")]
)
def test_a_manifest_that_cannot_be_followed_is_refused(backup, tmp_path, change, cause):
    with zipfile.ZipFile(backup) as source, zipfile.ZipFile(tmp_path / "odd.zip", "w") as odd:
        odd.writestr("manifest.json", json.dumps(json.loads(source.read("manifest.json")) | change))
        for name in ("site.toml", "../site.toml"):
            odd.writestr(name, source.read("site.toml"))

    with pytest.raises(InputError, match=cause):
        list(bring_back(tmp_path / "odd.zip", tmp_path / "new" / "site.toml", with_workers=False))


def test_a_restore_onto_a_broker_that_knows_the_cell_lessens_no_cover():
    def cell(profile, vacant_until_us):
        return {
            "orders": {"site_profile": "standard", "profile": profile, "vacant_until_us": vacant_until_us}
        }

    assert safer_of(cell("high", 99), cell("standard", None)) == cell("high", None)
    assert safer_of(cell("high", None), cell("infant", 99)) == cell("infant", 99)
