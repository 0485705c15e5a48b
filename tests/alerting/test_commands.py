"""The site file's alerting sections, and the commands, as an operator meets them."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest
import tomli_w
from typer.testing import CliRunner

from alerting import role
from alerting.access.accounts import Accounts
from alerting.runtime.clock import Clock
from cellwatch.cli import build_app
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.server import in_background
from cellwatch.site.model import load
from schemas.errors import InputError
from tests.alerting.rig import SECRET
from tests.alerting.served import MemoryBus, Receiver

HOOK = {"kind": "webhook", "url": "http://127.0.0.1:1/", "secret_env": "HOOK_SECRET"}


def write_site(folder, **sections):
    sensors = [{"id": "wall", "kind": "external", "sensor": "doppler"}]
    site = {"site": {"name": "Test"}, "cells": [{"id": "A-1", "unit": "A wing", "sensors": sensors}]}
    (folder / "site.toml").write_text(tomli_w.dumps(site | sections))
    return folder / "site.toml"


def command(site_file, *arguments, typed=None):
    return CliRunner().invoke(
        build_app(), [*arguments, "--site", str(site_file)], input=typed, catch_exceptions=False
    )


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"routes": [HOOK | {"kind": "pager"}]}, r"routes\[1\]: unknown kind 'pager'. Choose from webhook"),
        ({"routes": [HOOK | {"kinds": ["no_breath"]}]}, "no_breathing"),
        (
            {"routes": [HOOK | {"units": ["A Wing"]}]},
            r"routes\[1\].units: no cell is in 'A Wing'. Choose from A wing",
        ),
        ({"routes": [HOOK | {"teir": 2}]}, "Did you mean 'tier'"),
        ({"routes": [HOOK | {"name": "topic"}]}, "is taken"),
        ({"routes": [HOOK | {"name": "a"}] * 2}, r"routes\[2\]: the name 'a' is taken"),
        ({"routes": [HOOK | {"secret_env": "UNSET_SECRET"}]}, "UNSET_SECRET is not set. Make one"),
        ({"routes": [HOOK | {"secret_env": SECRET}]}, "not the secret"),
        ({"routes": [{"kind": "webhook", "url": HOOK["url"]}]}, "secret_env is missing"),
        ({"routes": [{"kind": "pagerduty", "secret_file": "nowhere"}]}, "nowhere cannot be read"),
        ({"routes": [{"kind": "apprise", "secret_env": "HOOK_SECRET"}]}, "one URL that Apprise knows"),
        ({"routes": [{"kind": "heartbeat"}]}, "web address"),
        ({"rounds": {"longest_s": 901}}, "rounds.longest_s"),
        ({"rounds": {"units": ["B wing"]}}, "rounds.units"),
        ({"web": {"tls_cert": "site.toml"}}, "go together"),
        ({"web": {"tls_cert": "site.toml", "tls_key": "site.toml"}}, "not a PEM certificate"),
    ],
)
def test_a_mistake_in_the_site_file_is_named_before_anything_starts(tmp_path, sections, words):
    with pytest.raises(InputError, match=words) as refused:
        role.check(load(write_site(tmp_path, **sections)).alerting())
    assert SECRET[6:] not in str(refused.value)


def test_a_secret_file_may_come_from_windows(tmp_path):
    (tmp_path / "secret").write_text(f"\ufeff{SECRET}\r\n")
    site = load(
        write_site(tmp_path, routes=[{"kind": "webhook", "url": HOOK["url"], "secret_file": "secret"}])
    )
    assert site.routes[0].secret() == SECRET


async def test_a_second_role_on_the_same_journal_is_refused(tmp_path):
    config, started = (
        load(write_site(tmp_path, web={"listen": f"127.0.0.1:{free_port()}"})).alerting(),
        asyncio.Event(),
    )
    async with in_background(role.run(config, MemoryBus().connect, started.set)):
        await started.wait()
        with pytest.raises(InputError, match="already running"):
            await role.run(config, MemoryBus().connect, started.set)


def test_users_and_tokens_are_managed_and_journalled(tmp_path):
    site = write_site(tmp_path)
    accounts = Accounts(load(site).alerting().accounts_file, Clock())
    with pytest.raises(InputError, match="10 to 256"):
        command(site, "users", "add", "night-1", typed="")
    assert (
        "http://127.0.0.1:8080/" in command(site, "users", "add", "night-1", typed="correct horse\r\n").output
    )
    assert accounts.with_password("night-1", "correct horse")[1]
    link = command(site, "users", "link", "night-1").output.strip()
    assert accounts.with_key(link.rpartition("/")[2], "link").role == "officer"
    command(site, "users", "password", "night-1", typed="battery staple\n")
    assert accounts.with_key(link.rpartition("/")[2], "link") is None
    token = command(site, "tokens", "add", "doors", "--role", "door").output.strip()
    assert accounts.with_key(token, "token").role == "door"
    assert command(site, "users", "list").output.split() == ["officer", "night-1"]
    assert command(site, "tokens", "list").output.split() == ["door", "doors"]
    with pytest.raises(InputError, match="is a token"):
        command(site, "users", "remove", "doors")
    command(site, "tokens", "remove", "doors")
    command(site, "users", "remove", "night-1")
    assert accounts.all() == []

    shown = [
        json.loads(line) for line in command(site, "journal", "show", "--type", "token.*").output.splitlines()
    ]
    assert [entry["type"] for entry in shown] == ["token.added", "token.removed"]
    verified = command(site, "journal", "verify")
    assert (verified.exit_code, "6 entries" in verified.output) == (0, True)
    assert command(site, "journal", "verify", "--head", verified.output.split()[-1]).exit_code == 0
    with closing(sqlite3.connect(tmp_path / "var" / "journal.sqlite")) as db:
        db.executescript("DROP TRIGGER entries_never_change; UPDATE entries SET actor = 'x' WHERE number = 2")
    broken = command(site, "journal", "verify")
    assert (broken.exit_code, "entry 2 has been changed" in broken.output) == (1, True)


async def test_alerts_test_goes_through_every_route_and_names_the_one_that_fails(tmp_path):
    async with Receiver().listening() as good, Receiver(500).listening() as bad:
        narrow = {"url": good.url, "name": "senior", "tier": 3, "kinds": ["convulsion"]}
        site = write_site(tmp_path, routes=[HOOK | narrow, HOOK | {"url": bad.url}])
        result = await asyncio.to_thread(command, site, "alerts", "test")
    assert result.exit_code == 1
    assert result.output.splitlines()[:2] == ["senior: delivered", "webhook-2: FAILED: HTTP status 500"]
    body = json.loads(good.accepted[0][1])
    assert (body["type"], body["data"]["kind"], body["data"]["life"]) == ("test", "test", False)
