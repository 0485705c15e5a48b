import shutil
import sqlite3

import pytest

from alerting.errors import Unavailable
from alerting.journal.reader import entries, verify
from alerting.journal.writer import Journal
from tests.alerting.rig import FakeClock


@pytest.fixture
def journal(tmp_path):
    """Running, with one alarm from before its start and one from after."""
    for key in ("earlier", "later"):
        journal = Journal(tmp_path / "var" / "journal.sqlite", FakeClock())
        journal.restore("alarm", str)
        journal.record("alarm.raised", alarm=key)
        journal.put("alarm", key, "open")
        journal.write()
        if key == "earlier":
            journal.close()
    return journal


def open_after_a_restart(journal):
    journal.close()
    return set(Journal(journal.path, FakeClock()).restore("alarm", str))


@pytest.mark.parametrize("pattern", ["var/journal.sqlite", "var/journal.sqlite*", "var"])
def test_a_journal_removed_while_in_use_is_put_back_whole(journal, tmp_path, pattern):
    head = journal.head
    for path in list(tmp_path.glob(pattern)):
        shutil.rmtree(path) if path.is_dir() else path.unlink()

    journal.write()

    assert open_after_a_restart(journal) == {"earlier", "later"}
    assert verify(journal.path, head).number == 3
    assert [entry.type for entry in entries(journal.path)][-1] == "journal.reopened"
    assert journal.path.stat().st_mode & 0o777 == 0o600


def test_a_file_that_takes_its_place_is_given_the_open_alarms(journal):
    for path in list(journal.path.parent.iterdir()):
        path.unlink()
    Journal(journal.path, FakeClock()).close()  # as any command would

    assert open_after_a_restart(journal) == {"earlier", "later"}
    assert verify(journal.path).number == 1


def test_open_alarms_outlive_a_damaged_file_that_is_moved_away(journal, monkeypatch):
    def damaged(_):
        raise sqlite3.DatabaseError("database disk image is malformed")

    with monkeypatch.context() as patch:
        patch.setattr(journal, "_commit", damaged)
        journal.record("check.logged")
        with pytest.raises(Unavailable):
            journal.write()
    journal.path.rename(journal.path.with_name("damaged.sqlite"))

    journal.write()

    assert open_after_a_restart(journal) == {"earlier", "later"}
