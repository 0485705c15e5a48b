"""Whole alerting hosts in this process, on real files and sockets, with Kafka's part in memory."""

import asyncio
import json
import sqlite3
import time
from collections import defaultdict
from contextlib import asynccontextmanager, closing
from types import SimpleNamespace

import aiohttp
import pytest

from alerting import role
from alerting.access.accounts import Accounts
from alerting.config import Config, Web, WebhookRoute
from alerting.journal.reader import Broken, entries, verify
from alerting.runtime.clock import Clock
from alerting.standby import host as host_module
from alerting.standby import succession
from alerting.standby.host import Host
from alerting.standby.section import StandbySection
from cellwatch.checks.standby import check_standby
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.server import in_background
from schemas.bus import Seat
from schemas.errors import InputError
from schemas.records import now_us
from schemas.topics import ACCOUNTS_LOG, JOURNAL_LOG
from tests.alerting.rig import alarm, counter, wing
from tests.alerting.served import MemoryBus, Receiver, eventually

pytestmark = pytest.mark.live


class MemoryLog:
    def __init__(self, records, offset):
        self._records, self._next, self.at_end = records, offset, False

    def read(self, timeout_s):
        found = list(enumerate(self._records))[self._next :]
        self._next, self.at_end = self._next + len(found), True
        time.sleep(0 if found else timeout_s)
        return found

    def append(self, value):
        self._records.append(value)

    def close(self):
        pass


class MemberOf:
    """One host's Coordination, and its Group."""

    def __init__(self, site, name):
        self._site, self._name = site, name

    def log(self, topic, offset):
        return MemoryLog(self._site.logs[topic], offset)

    def group(self, _group, _topic, _partitions, rank):
        self._site.ranks[self._name].append(rank)
        return self

    def poll(self, timeout_s):
        time.sleep(timeout_s)
        if self._site.elected is None:
            return Seat()
        return Seat(frozenset([0] * (self._site.elected == self._name)), time.monotonic())

    def close(self):
        pass


class Site:
    def __init__(self, folder, receiver, client):
        self.logs, self.elected, self.receiver, self._client = defaultdict(list), "a", receiver, client
        self.ranks = defaultdict(list)
        self.buses, self._hosts = (
            {name: MemoryBus() for name in "ab"},
            {n: f"127.0.0.1:{free_port()}" for n in "ab"},
        )
        routes = [WebhookRoute(kind="webhook", url=receiver.url, secret_env="HOOK_SECRET")]
        self.configs = {
            name: Config("Wing", folder / name, wing(2), Web(listen=f"127.0.0.1:{free_port()}"), routes)
            for name in "ab"
        }
        self._token = Accounts(self.configs["a"].accounts_file, Clock()).add_token("desk", "officer")

    def section(self, secret_env="HOOK_SECRET"):
        return StandbySection(hosts=self._hosts, secret_env=secret_env)

    def run(self, name, secret_env="HOOK_SECRET"):
        config = self.configs[name]
        host = Host(config, self.section(secret_env), name, MemberOf(self, name))
        return role.run(config, self.buses[name].connect, lambda: None, host=host)

    async def acting(self, name):
        await eventually(lambda: len(self.buses[name].inboxes) >= 3, f"{name} to act")

    async def call(self, name, method, path):
        url, headers = (
            f"{self.configs[name].web.url}/api/v1{path}",
            {"Authorization": f"Bearer {self._token}"},
        )
        async with self._client.request(method, url, headers=headers) as answer:
            assert answer.ok
            return await answer.json(content_type=None)

    def paged(self):
        bodies = [json.loads(body) for _, body in self.receiver.accepted]
        return [(body["type"], body["data"]["kind"]) for body in bodies]

    def has_one_chain(self):
        try:
            first, second = (verify(config.journal_file) for config in self.configs.values())
        except Broken:  # a file that is being made
            return False
        return first == second and first.number


@asynccontextmanager
async def two_hosts(folder):
    async with Receiver().listening() as receiver, aiohttp.ClientSession() as client:
        site = Site(folder, receiver, client)
        async with in_background(site.run("a")):
            await site.acting("a")
            yield site


async def test_the_successor_has_the_acknowledgement_the_token_and_the_undelivered_alerts(tmp_path):
    async with two_hosts(tmp_path) as site, in_background(site.run("b")):
        site.receiver.status = 503
        site.buses["a"].deliver(arrest := alarm("A-1", now_us()))
        await eventually(lambda: site.receiver.requests)
        await site.call("a", "POST", f"/alarms/{arrest.id}/acknowledge")
        await eventually(site.has_one_chain)

        site.elected = "b"
        await site.acting("b")
        await eventually(lambda: len(site.buses["a"].inboxes) == 1, "a to stop")
        site.receiver.status = 200

        listed = {each["id"]: each for each in (await site.call("b", "GET", "/alarms"))["alarms"]}
        assert listed[arrest.id]["acknowledged_by"] == "desk"
        await eventually(lambda: ("alarm.acknowledged", "no_breathing") in site.paged())
        assert site.paged().count(("alarm.raised", "no_breathing")) == 1
        assert ("alarm.raised", "site_stopped") not in site.paged()
        await eventually(site.has_one_chain)
        assert not any(
            b"desk" in record for topic in (JOURNAL_LOG, ACCOUNTS_LOG) for record in site.logs[topic]
        )


async def test_a_host_that_is_cut_off_gives_up_its_rank_until_it_hears_that_no_other_acts(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(succession, "SESSION_S", 0.5)
    async with two_hosts(tmp_path) as site:
        site.elected, ranks = None, site.ranks["a"]
        await eventually(lambda: len(ranks) == 2, "a to join again")
        assert ranks[1] > ranks[0]

        async with in_background(site.run("b")):
            await eventually(lambda: len(ranks) == 3 and site.ranks["b"], "both to join")

        assert ranks[2] < min(ranks[0], *site.ranks["b"])


async def test_a_missing_standby_is_an_alarm_and_the_last_host_to_stop_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(host_module, "_MISSED_S", 1)
    async with two_hosts(tmp_path) as site:
        await eventually(lambda: ("alarm.raised", "standby_down") in site.paged())
        async with in_background(site.run("b")):
            await eventually(lambda: ("alarm.cleared", "standby_down") in site.paged())
        await eventually(lambda: site.paged().count(("alarm.raised", "standby_down")) >= 2)

    assert ("alarm.raised", "site_stopped") in site.paged()


async def test_a_host_with_another_secret_refuses_to_start(tmp_path, monkeypatch):
    monkeypatch.setenv("OTHER", "another secret, just as long")
    async with two_hosts(tmp_path) as site:
        with pytest.raises(InputError, match="written with another secret"):
            await site.run("b", "OTHER")


async def test_junk_on_the_log_is_passed_over_and_a_forged_entry_is_set_aside_once(tmp_path):
    async with two_hosts(tmp_path) as site, in_background(site.run("b")):
        site.logs[JOURNAL_LOG] += [b"", b"\x01" + bytes(40), site.logs[ACCOUNTS_LOG][0]]
        site.buses["a"].deliver(arrest := alarm("A-1", now_us()))
        await eventually(
            lambda: site.has_one_chain() and list(entries(site.configs["b"].journal_file, alarm=arrest.id))
        )

        with closing(sqlite3.connect(site.configs["a"].journal_file)) as db, db:
            db.execute(
                "INSERT INTO entries (time_us, type, data, hash) VALUES (1, 'check.logged', '{}', 'forged')"
            )
        await eventually(lambda: list((tmp_path / "a").glob("journal.sqlite.set-aside-*")))
        await eventually(site.has_one_chain)
        await asyncio.sleep(1)

        assert len(list((tmp_path / "a").glob("journal.sqlite.set-aside-*[0-9]"))) == 1
        assert list(entries(site.configs["a"].journal_file, alarm=arrest.id))
        assert not list(entries(site.configs["a"].journal_file, types=["check.logged"]))


async def test_a_standby_keeps_its_own_night_log(tmp_path):
    async with two_hosts(tmp_path) as site, in_background(site.run("b")):
        (inbox,) = await eventually(lambda: site.buses["b"].inboxes)
        site.buses["b"].deliver(counter("A-1", now_us()))
        await eventually(inbox.queue.empty)

    await eventually(lambda: not site.buses["b"].inboxes)
    with closing(sqlite3.connect(tmp_path / "b" / "night.sqlite")) as db:
        assert db.execute("SELECT cell FROM minutes").fetchall() == [("A-1",)]


async def test_check_says_what_each_host_does(tmp_path):
    pinned = SimpleNamespace(cells=[SimpleNamespace(ingest_host="c")])
    async with two_hosts(tmp_path) as site:
        while "acts" not in (results := await check_standby(pinned, site.section()))[0].text:
            await asyncio.sleep(0.1)

        assert [(result.outcome, result.subject) for result in results[1:]] == [
            ("warning", "standby b"),
            ("warning", "standby"),
        ]
        assert (await check_standby(pinned, site.section("UNSET")))[0].outcome == "FAILED"
