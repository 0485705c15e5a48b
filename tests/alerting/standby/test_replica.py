"""Hosts' real SQLite files, and a list for the log."""

import json
import random
import sqlite3
from contextlib import closing

import pytest

from alerting.access import accounts
from alerting.journal import layout
from alerting.journal.reader import entries, verify
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from alerting.runtime.database import open_database
from alerting.standby.chain import BrokenChain
from alerting.standby.replica import Claim, Replica
from alerting.standby.rows import leave_standby


class Copy:
    def __init__(self, folder, name, log, migrations=layout.MIGRATIONS):
        self.path, self.name, self.log = folder / f"{name}.sqlite", name, log
        self.db = open_database(self.path, migrations)
        self.db.execute("PRAGMA synchronous = OFF")
        self.restart()

    def restart(self):
        self.replica = Replica(self.db, self.name)

    def write(self, type="check.logged", **state):
        journal = Journal(self.path, Clock())
        journal.record(type, actor=self.name)
        for key, value in state.items():
            journal.drop("alarm", key) if value is None else journal.put("alarm", key, value)
        journal.close()

    def send(self, acting=False):
        if batch := self.replica.unsent(acting)[0]:
            self.log.append(json.loads(json.dumps(batch)))
        return batch

    def claim(self):
        self.read()
        self.log.append(self.replica.claim(Claim(f"term {len(self.log)}", self.replica.position.term.id)))
        self.read()

    def read(self):
        first = self.replica.position.offset + 1
        self.replica.apply((offset, "", self.log[offset]) for offset in range(first, len(self.log)))

    def rows(self, table):
        return sorted(self.db.execute(f"SELECT * FROM {table}"), key=repr)

    def state(self):
        return {key: json.loads(value) for _, key, value in self.rows("state")}


def settle(*copies):
    for _ in range(20):
        for copy in copies:
            copy.read()
        if not [copy for copy in copies if copy.send()]:
            return
    raise AssertionError("they never stop sending")


@pytest.fixture
def pair(tmp_path):
    log = []
    a, b = Copy(tmp_path, "a", log), Copy(tmp_path, "b", log)
    a.claim()
    a.write(one="raised", two="raised")
    settle(a, b)
    return a, b


def test_a_journal_from_before_the_standby_keeps_its_heads_and_its_alarms(tmp_path):
    journal, log = Journal(tmp_path / "a.sqlite", Clock()), []
    for number in range(2500):
        journal.record("check.logged", note="x" * 200, count=number)
    journal.put("alarm", "one", "acknowledged")
    journal.close()
    a, b = Copy(tmp_path, "a", log), Copy(tmp_path, "b", log)

    settle(a, b)

    assert verify(a.path) == verify(b.path) == journal.head
    assert b.state() == {"one": "acknowledged"}
    assert max(len(json.dumps(batch)) for batch in log) < 900_000


def test_a_deposed_hosts_state_is_undone_and_its_entries_join_the_chain(pair):
    a, b = pair
    a.write("alarm.closed", one=None, two="shelved", three="raised")
    late = a.replica.unsent(True)[0]
    b.claim()
    b.write("alarm.escalated", one="escalated")
    b.send()
    a.log.append(late)

    settle(a, b)

    assert a.state() == b.state() == {"one": "escalated", "two": "raised"}
    assert verify(a.path) == verify(b.path)
    assert [entry.type for entry in entries(a.path)] == ["check.logged", "alarm.escalated", "alarm.closed"]
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        a.db.execute("DELETE FROM entries")


def test_what_a_deposed_host_writes_while_it_stops_counts_for_nothing(pair):
    a, b = pair
    b.claim()
    a.read()
    a.write(one=None)

    settle(a, b)

    assert a.state() == b.state() == {"one": "raised", "two": "raised"}


def test_a_claim_that_was_held_up_does_not_end_a_later_term(pair):
    a, b = pair
    late = a.replica.claim(Claim("late", a.replica.position.term.id))
    b.claim()
    a.log.append(late)

    settle(a, b)

    assert a.replica.position.term.host == b.replica.position.term.host == "b"


def test_what_a_host_did_alone_counts_once_it_has_the_term(pair):
    a, b = pair
    b.write(one="acknowledged")
    b.send(acting=True)
    b.claim()

    settle(a, b)

    assert a.state()["one"] == "acknowledged"


def test_a_batch_that_was_overtaken_undoes_nothing(pair):
    a, b = pair
    a.write(one="acknowledged")
    late = a.replica.unsent(True)[0]
    a.write(one=None)
    a.send()
    a.log.append(late)

    settle(a, b)

    assert a.state() == b.state() == {"two": "raised"}
    assert verify(b.path).number == 3


@pytest.mark.parametrize("kept", [0, 2])
def test_a_log_that_has_lost_records_gets_them_again_with_the_same_heads(pair, kept):
    a, b = pair
    a.write(one="acknowledged")
    settle(a, b)
    a.write(two="shelved")
    head = verify(a.path)
    del a.log[kept:]
    for copy in (b, a):
        copy.replica.start_again()

    settle(b, a)

    assert verify(a.path) == verify(b.path) == head
    assert a.state() == b.state() == {"one": "acknowledged", "two": "shelved"}


def test_a_changed_entry_is_never_given_a_new_hash(pair):
    a, b = pair
    b.write()
    b.db.executescript("DROP TRIGGER entries_never_change; UPDATE entries SET actor = 'x' WHERE number = 2")
    a.write()
    a.send()

    for step in (b.send, b.read):
        with pytest.raises(BrokenChain, match="entry 2"):
            step()


@pytest.mark.parametrize("seed", range(5))
def test_any_order_of_writes_delays_repeats_and_takeovers_ends_in_one_chain(tmp_path, seed):
    chance, log, delayed, written = random.Random(seed), [], [], 0
    copies = [Copy(tmp_path, name, log) for name in "abc"]
    for _ in range(120):
        copy = chance.choice(copies)
        match chance.choice(
            ["write", "write", "send", "send", "read", "delay", "arrive", "claim", "restart"]
        ):
            case "write":
                written += 1
                copy.write(**{chance.choice("xyz"): chance.choice([None, written])})
            case "delay":
                delayed += filter(None, [copy.replica.unsent(True)[0]])
            case "arrive":
                log += chance.sample(delayed, min(1, len(delayed)))
            case step:
                getattr(copy, step)()

    settle(*copies)

    assert {verify(copy.path).number for copy in copies} == {written}
    assert len({verify(copy.path) for copy in copies}) == 1
    assert copies[0].state() == copies[1].state() == copies[2].state()


def test_accounts_change_on_any_host_and_a_removed_user_is_out_everywhere(tmp_path):
    log = []
    a, b = (Copy(tmp_path, name, log, accounts.MIGRATIONS) for name in "ab")
    on_a, on_b = accounts.Accounts(a.path, Clock()), accounts.Accounts(b.path, Clock())
    on_b.add_user("O'Neill", "officer", None)
    settle(a, b)
    on_a.add_key("cookie", "session", "o'neill", 60)
    settle(a, b)
    assert on_b.with_key("cookie", "session").name == "O'Neill"

    on_b.remove("O'Neill")
    settle(a, b)

    assert a.rows("accounts") == a.rows("keys") == []


def test_tables_and_columns_of_a_later_release_arrive_when_a_host_is_upgraded(pair):
    a, b = pair
    upgrade = "ALTER TABLE state ADD COLUMN seen; CREATE TABLE photos (taken REAL, picture BLOB);"
    a.db.executescript(upgrade)
    a.restart()
    a.db.executescript("UPDATE state SET seen = 7, value = '1'; INSERT INTO photos VALUES (0.1, x'00ff')")
    settle(a, b)
    assert b.state() == {"one": 1, "two": 1}

    b.db.executescript(upgrade)
    b.restart()

    assert (b.rows("state"), b.rows("photos")) == (a.rows("state"), [(0.1, b"\0\xff")])


def test_leaving_the_standby_leaves_a_plain_journal(pair, tmp_path):
    a, _ = pair
    leave_standby(a.path)

    with closing(open_database(tmp_path / "plain.sqlite", layout.MIGRATIONS)) as plain:
        layout_of = "SELECT sql FROM sqlite_master ORDER BY name"
        assert a.db.execute(layout_of).fetchall() == plain.execute(layout_of).fetchall()
    assert (verify(a.path).number, len(a.state())) == (1, 2)
