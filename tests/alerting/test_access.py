"""Sign-in, roles and the guards on requests, against the role's own server on loopback."""

import asyncio
import logging
import re
import ssl

import pytest
import trustme

from alerting.access.accounts import new_key
from alerting.access.throttle import Throttle, TooManyAttempts
from alerting.api import endpoints
from alerting.config import Web
from alerting.journal.reader import entries
from tests.alerting.rig import FakeClock
from tests.alerting.served import Served

PASSWORD = " correct horse "
ALLOWED = {"viewer": {"viewer"}, "door": {"door"}, "officer": {"viewer", "door", "officer"}}
ALLOWED |= {"display": {"viewer"}, "supervisor": ALLOWED["officer"] | {"supervisor"}}


async def sign_in(served, name="night-1", password=PASSWORD, **options):
    return await served.call("POST", "/session", {"name": name, "password": password}, role=None, **options)


async def test_every_endpoint_refuses_strangers_and_lesser_roles(served):
    guarded = [endpoint for endpoint in endpoints.every() if endpoint.role]
    assert {e.path for e in endpoints.every() if not e.role} == {"/session", "/openapi.json"}
    for endpoint in guarded:
        request = endpoint.method, re.sub(r"{\w+}", "A-1", endpoint.path)
        assert (await served.call(*request, role=None))[0] == 401
        assert (await served.call(*request, role=None, headers={"Authorization": "Bearer cw_wrong"}))[
            0
        ] == 401
        for role, allowed in ALLOWED.items():
            if endpoint.role not in allowed:
                assert (await served.call(*request, role=role))[0] == 403
    assert {e.path for e in guarded if e.method != "GET" and e.role == "viewer"} == {
        "/session",
        "/session/one-action",
        "/session/password",
        "/consoles",
    }


async def test_a_first_run_has_no_user_and_says_how_to_add_one(tmp_path, caplog):
    async with Served(tmp_path).running() as served:
        assert (await served.call("GET", "/session", role=None))[1]["has_users"] is False
        assert (await sign_in(served, "admin", "admin"))[0] == 401
        for path in ("/", "/metrics", "/healthz"):
            assert (await served.client.get(served.url + path)).status == 200
    assert "cellwatch users add" in caplog.text


async def test_a_session_needs_its_csrf_token_outlives_a_restart_and_can_be_ended(tmp_path, caplog):
    caplog.set_level(logging.DEBUG)
    served = Served(tmp_path)
    served.accounts.add_user("night-1", "officer", PASSWORD)
    async with served.running():
        assert (await sign_in(served, PASSWORD, "night-1"))[0] == 401
        assert (await sign_in(served, "NIGHT-1"))[0] == 204
        (cookie,) = served.client.cookie_jar
        assert (cookie["httponly"], cookie["samesite"]) == (True, "Strict")
    async with served.running():
        own = {"Cookie": f"{cookie.key}={cookie.value}"}
        csrf = (await served.call("GET", "/session", role=None, headers=own))[1]["csrf_token"]
        for given, status in (({}, 403), ({"X-CSRF-Token": "é"}, 403), ({"X-CSRF-Token": csrf}, 200)):
            assert (await served.call("POST", "/cells/A-1/checks", role=None, headers=own | given))[
                0
            ] == status
        assert (
            await served.call(
                "GET", "/alarms", role=None, headers={"Authorization": f"Bearer {cookie.value}"}
            )
        )[0] == 401
        for hours in (11, 11):  # in use, it lives on
            served.clock.skipped_s += hours * 3600
            assert (await served.call("GET", "/alarms", role=None, headers=own))[0] == 200
        await served.call("DELETE", "/session", role=None, headers=own | {"X-CSRF-Token": csrf})
        assert (await served.call("GET", "/alarms", role=None, headers=own))[0] == 401
    stored = b"".join(file.read_bytes() for file in tmp_path.iterdir()) + caplog.text.encode()
    assert [secret for secret in (PASSWORD.strip(), cookie.value) if secret.encode() in stored] == []
    assert {file.stat().st_mode & 0o077 for file in tmp_path.iterdir()} == {0}
    logged = [(entry.type, entry.actor) for entry in entries(served.config.journal_file, types=["user.*"])]
    assert logged == [
        ("user.sign_in_failed", None),
        ("user.signed_in", "night-1"),
        ("user.signed_out", "night-1"),
    ]


async def test_links_and_idle_sessions_expire(served):
    served.accounts.add_user("screen", "viewer", None)
    served.accounts.add_key(key := new_key(), "link", "screen", 600)
    assert (await sign_in(served, "screen", ""))[0] == 401
    await served.client.get(f"{served.url}/signin/{key}")
    assert (await served.call("GET", "/alarms", role=None))[0] == 200
    served.clock.skipped_s += 13 * 3600
    await served.client.get(f"{served.url}/signin/{key}")
    assert (await served.call("GET", "/alarms", role=None))[0] == 401


async def test_wrong_passwords_are_limited_even_when_sent_together(served):
    served.accounts.add_user("night-1", "officer", PASSWORD)
    answers = await asyncio.gather(*(sign_in(served, password="a wrong one") for _ in range(8)))
    assert sorted(status for status, _ in answers) == [401] * 5 + [429] * 3
    assert (await sign_in(served))[0] == 429
    served.clock.skipped_s += 300
    assert (await sign_in(served))[0] == 204


def test_one_terminal_cannot_lock_a_name_out_everywhere_nor_try_every_name():
    throttle = Throttle(FakeClock())
    for number in range(30):
        throttle.admit(f"user-{number // 5}", "here")
    with pytest.raises(TooManyAttempts):
        throttle.admit("another", "here")
    throttle.admit("user-0", "there")


async def test_an_admin_manages_accounts(served):
    user = {"name": "day-1", "role": "viewer", "password": PASSWORD}
    assert (await served.call("POST", "/users", user | {"password": "short"}, "admin"))[0] == 400
    assert (await served.call("POST", "/users", user, "admin"))[0] == 201
    assert (await served.call("POST", "/tokens", {"name": "DAY-1", "role": "door"}, "admin"))[0] == 409
    await sign_in(served, "day-1")
    assert (await served.call("GET", "/alarms", role=None))[0] == 200
    assert (await served.call("PUT", "/users/day-1/password", {"password": "another good one"}, "admin"))[
        0
    ] == 204
    assert (await served.call("GET", "/alarms", role=None))[0] == 401
    _, issued = await served.call("POST", "/tokens", {"name": "pager {1}", "role": "viewer"}, "admin")
    bearer = {"Authorization": f"Bearer {issued['token']}"}
    assert (await served.call("GET", "/alarms", role=None, headers=bearer))[0] == 200
    assert (await served.call("DELETE", "/accounts/pager {1}", role="admin"))[0] == 204
    assert (await served.call("GET", "/alarms", role=None, headers=bearer))[0] == 401
    assert (await served.call("DELETE", "/accounts/admin token", role="admin"))[0] == 409


async def test_bad_requests_get_a_4xx_and_change_nothing(served):
    json = {"Content-Type": "application/json"}
    bodies = [
        b"{",
        b"[]",
        b"null",
        b"\xff\xfe",
        b"[" * 5000,
        b'{"note": 5}',
        b'{"notes": ""}',
        b'{"note": "\\ud800"}',
        b'{"note": "\\u0000"}',
    ]
    for body, headers, status in [
        *((body, json, 400) for body in bodies),
        (b'{"note": "%b"}' % (b"x" * 1001), json, 400),
        (b" " * 1_000_000, json, 413),
        (b"note=x", {"Content-Type": "application/x-www-form-urlencoded"}, 415),
        (b"not gzip", json | {"Content-Encoding": "gzip"}, 415),
    ]:
        found, answer = await served.call("POST", "/cells/A-1/checks", data=body, headers=headers)
        assert (found, bool(answer["error"])) == (status, True), body[:20]
    for path in (
        "/report?hours=nan", "/report?hours=1e9", "/report?start=yesterday", "/report?start=0001-01-01T00:00:00Z",
        "/report?start=2030-01-01T00:00:00", "/report?end=1970-01-01T00:00:00Z", "/journal?limit=0",
        f"/journal?before={2**70}", "/journal?cell=%00", "/cells/%ff%00", "/events?cell=nowhere", "/nothing",
    ):  # fmt: skip
        assert (await served.call("GET", path, role="admin"))[0] in (400, 404), path
    assert (await served.client.get(f"{served.url}/console/..%2Fconfig.py")).status == 404
    await served.service.journal.sync()
    assert list(entries(served.config.journal_file, types=["check.*"])) == []


@pytest.mark.parametrize(
    ("rest", "status"),
    [
        (b"Content-Length: 99999999999\r\n\r\n", b"413"),
        (b"Content-Length: 50\r\n\r\n{", b"408"),
        (b"Transfer-Encoding: chunked\r\n\r\n8000\r\n" + b" " * 0x8000 + b"\r\n", b"413"),
        (b"Cookie: s3cret" + b"x" * 10_000 + b"\r\n\r\n", b"400"),
        (b"Authorization Bearer s3cret\r\n\r\n", b"400"),
    ],
    ids=["announced", "stalled", "chunked", "long header", "no colon"],
)
async def test_broken_http_is_answered_without_waiting_for_the_rest_and_is_not_logged(
    served, rest, status, caplog
):
    reader, writer = await asyncio.open_connection(*served.config.web.listen)
    writer.write(b"POST /api/v1/session HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\n" + rest)
    assert (await reader.readline()).split()[1] == status
    writer.close()
    assert "s3cret" not in caplog.text


@pytest.mark.parametrize(
    ("listen", "expected"),
    [
        ("127.0.0.1:80", True),
        ("[::1]:80", True),
        ("localhost:80", True),
        ("0.0.0.0:80", False),
        ("wing.example:80", False),
    ],
)
def test_only_loopback_counts_as_loopback(listen, expected):
    assert Web(listen=listen).on_loopback is expected
    assert Web().on_loopback


async def test_off_loopback_or_through_a_proxy_metrics_need_a_token(tmp_path, monkeypatch):
    monkeypatch.setenv("SCRAPE", "t" * 32)
    async with Served(
        tmp_path, web={"tokens": [{"name": "prometheus", "secret_env": "SCRAPE"}]}
    ).running() as served:
        url = f"{served.url}/metrics"
        assert (await served.client.get(url, headers={"X-Forwarded-For": "192.0.2.1"})).status == 401
        monkeypatch.setattr(Web, "on_loopback", False)  # the socket itself stays there
        assert (await served.client.get(url)).status == 401
        assert (await served.client.get(url, headers={"Authorization": f"Bearer {'t' * 32}"})).status == 200
        assert (await served.client.get(f"{served.url}/healthz")).status == 200


async def test_tls_makes_the_cookie_secure(tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        pem := tmp_path / "both.pem"
    )
    served = Served(tmp_path, web={"tls_cert": pem, "tls_key": pem})
    served.accounts.add_user("night-1", "officer", PASSWORD)
    async with served.running():
        assert served.url.startswith("https://")
        assert (await sign_in(served, ssl=trust))[0] == 204
        assert [cookie["secure"] for cookie in served.client.cookie_jar] == [True]
