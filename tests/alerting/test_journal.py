import sqlite3
import threading
from contextlib import closing

import pytest

from alerting.errors import Unavailable
from alerting.journal.layout import MIGRATIONS, Head, Row
from alerting.journal.reader import Broken, entries, verify
from alerting.journal.writer import Journal
from alerting.runtime.database import open_database
from schemas.errors import InputError
from tests.alerting.rig import FakeClock, Rig
from tests.alerting.served import eventually


@pytest.fixture
def path(tmp_path):
    journal = Journal(tmp_path / "journal.sqlite", FakeClock())
    for number in range(5):
        journal.record("check.logged", actor="Ünal", cell=f"A-{number}", note="line\none")
    journal.put("visit", "A-1", {"due_us": 5})
    journal.close()
    return journal.path


def tamper(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript("DROP TRIGGER entries_never_change; DROP TRIGGER entries_never_go;" + script)


def test_the_chain_of_version_1_never_changes():
    head = Head().after(Row(1, "check.logged", "Ünal", "A-1", None, '{"note": ""}'))
    assert str(head) == "1:6a96621edcd911ae0764857a01184c4c7bd83f710a111056336924279e8c0231"


@pytest.mark.parametrize("statement", ["UPDATE entries SET actor = 'x'", "DELETE FROM entries"])
def test_entries_are_append_only(path, statement):
    with closing(sqlite3.connect(path)) as db, pytest.raises(sqlite3.IntegrityError, match="append-only"):
        db.execute(statement)
    assert verify(path).number == 5


@pytest.mark.parametrize(
    ("script", "finding"),
    [
        *[
            (f"UPDATE entries SET {column} = 7 WHERE number = 3", "entry 3 has been changed")
            for column in ("time_us", "type", "actor", "cell", "alarm", "data", "hash")
        ],
        ("UPDATE entries SET data = x'ff' WHERE number = 3", "entry 3 has been changed"),
        ("DELETE FROM entries WHERE number = 1", "entry 1 is missing"),
        ("DELETE FROM entries WHERE number = 3", "entry 3 is missing"),
        ("DELETE FROM entries WHERE number > 3", "entries after 3 are missing"),
    ],
)
def test_verify_finds_tampering_even_after_more_is_written(path, script, finding):
    tamper(path, script)
    with pytest.raises(Broken, match=finding):
        verify(path)
    journal = Journal(path, FakeClock())
    journal.record("site.started")
    journal.close()
    with pytest.raises(Broken):
        verify(path)


def test_a_head_kept_elsewhere_exposes_a_rewritten_chain(path):
    head = verify(path)
    tamper(path, "DELETE FROM entries WHERE number > 3; UPDATE sqlite_sequence SET seq = 3")
    with pytest.raises(Broken, match="after 3"):
        verify(path, head)
    journal = Journal(path, FakeClock())
    for _ in range(3):
        journal.record("check.logged")
    journal.close()
    assert verify(path).number == 6
    with pytest.raises(Broken, match="rewritten"):
        verify(path, head)


def test_two_writers_keep_one_chain(path):
    writers = [Journal(path, FakeClock()) for _ in range(2)]
    for turn in range(6):
        writers[turn % 2].record("user.added")
        writers[turn % 2].write()
    assert verify(path).number == 11


def test_a_migration_keeps_everything_and_is_all_or_nothing(path):
    with pytest.raises(sqlite3.OperationalError):
        open_database(path, [*MIGRATIONS, ["DELETE FROM state", "NOT SQL"]])
    assert Journal(path, FakeClock()).restore("visit", dict) == {"A-1": {"due_us": 5}}
    open_database(path, [*MIGRATIONS, ["ALTER TABLE entries ADD COLUMN shift TEXT"]]).close()
    assert [entry.data["note"] for entry in entries(path)] == ["line\none"] * 5
    with pytest.raises(InputError, match="later release"):
        Journal(path, FakeClock()).restore("visit", dict)


def test_a_ruined_journal_is_left_alone_and_stops_no_alert(tmp_path):
    ruined = tmp_path / "journal.sqlite"
    ruined.write_bytes(b"not a database" * 100)
    rig = Rig(tmp_path)
    rig.begin("A-1")
    with pytest.raises(Unavailable):
        rig.service.journal.write()
    rig.until(1)
    assert [alert.kind for alert in rig.alerts()] == ["no_breathing", "journal_failed"]
    assert ruined.read_bytes() == b"not a database" * 100
    with pytest.raises(Broken, match="damaged"):
        verify(ruined)

    ruined.rename(tmp_path / "evidence")
    assert [entry.data["kind"] for entry in rig.entries("alarm.raised")] == ["no_breathing", "journal_failed"]
    rig.until(2)
    assert rig.told()[-1] == (1.5, "cleared")


def test_one_damaged_row_of_state_costs_only_itself(tmp_path):
    rig = Rig(tmp_path)
    damaged, whole = rig.begin("A-1"), rig.begin("A-2")
    rig.service.journal.write()
    with closing(sqlite3.connect(rig.config.journal_file)) as db, db:
        db.execute("UPDATE state SET value = '{}' WHERE key = ?", (damaged.id,))
    rig.restart()
    assert [case.id for case in rig.lifecycle.cases()] == [whole.id]
    rig.until(10)  # the worker repeats its record
    assert rig.case(damaged).needs_answer


async def test_a_hung_disk_is_reported_and_holds_up_no_alert(tmp_path, monkeypatch):
    rig, hanging, answers = Rig(tmp_path), threading.Event(), threading.Event()

    def slow_open(*arguments):
        hanging.set()
        answers.wait(60)
        return open_database(*arguments)

    monkeypatch.setattr("alerting.runtime.database.open_database", slow_open)
    with pytest.raises(Unavailable, match="does not answer"):
        await rig.service.journal.sync(0.05)
    await eventually(hanging.is_set)
    rig.begin("A-1")
    rig.until(11)
    assert [alert.kind for alert in rig.alerts()] == ["no_breathing", "journal_failed"]
    answers.set()
    assert len(rig.entries("alarm.raised")) == 2
