"""Units, displays, passwords, proxies and the identity provider."""

import sqlite3
from contextlib import ExitStack, closing
from urllib.parse import parse_qs, urlsplit

import oidc_provider_mock
import pytest
from aiohttp.test_utils import make_mocked_request

from alerting.access.accounts import MIGRATIONS, Account, Accounts, digest
from alerting.access.passwords import hash_password
from alerting.access.throttle import Throttle, TooManyAttempts
from alerting.api.guard import address_of
from alerting.config import Web
from alerting.errors import Refused
from alerting.runtime.database import open_database
from tests.alerting.rig import FakeClock, alarm, wing
from tests.alerting.served import Served

PASSWORD = "correct horse"


async def sign_in(served, name, password=PASSWORD):
    """The status, and the header that the session's requests need."""
    status, _ = await served.call("POST", "/session", {"name": name, "password": password}, None)
    return status, {"X-CSRF-Token": (await served.call("GET", "/session", role=None))[1]["csrf_token"] or ""}


def test_an_accounts_file_of_version_1_opens_whole(tmp_path):
    with closing(open_database(path := tmp_path / "accounts.sqlite", MIGRATIONS[:1])) as db:
        db.execute("INSERT INTO accounts VALUES ('night-1', 'officer', 0, ?)", (hash_password(PASSWORD, ""),))
        db.execute("INSERT INTO accounts VALUES ('doors', 'door', 1, NULL)")
        keys = [(digest("t"), "token", "doors", None), (digest("s"), "session", "night-1", 2**62)]
        db.executemany("INSERT INTO keys VALUES (?, ?, ?, ?)", keys)
    accounts, officer = Accounts(path, FakeClock()), Account("night-1", "officer")
    assert accounts.with_password("night-1", PASSWORD) == (officer, True)
    assert (accounts.with_key("s", "session"), accounts.with_key("t", "token")) == (
        officer,
        Account("doors", "door", True),
    )
    with closing(sqlite3.connect(path)) as db:
        assert db.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),)


async def test_an_account_acts_only_in_its_units_until_an_alarm_is_left_waiting(tmp_path):
    async with Served(tmp_path, wing(11)).running() as served:
        served.bearer("officer")
        for access, status in [
            ({"role": "officer", "units": ["A Wing"]}, 409),
            ({"role": "admin", "units": ["A wing"]}, 409),
            ({"role": "officer", "units": ["A wing"]}, 200),
        ]:
            assert (await served.call("PUT", "/accounts/officer token", access, "admin"))[0] == status
        case = await served.open_alarm(alarm("B-11", served.clock.now_us()))
        for request in [
            ("POST", f"/alarms/{case.id}/acknowledge"),
            ("POST", f"/alarms/{case.id}/check", {"outcome": "false"}),
            ("POST", "/cells/B-11/checks"),
            ("PUT", "/cells/B-11/occupancy", {"occupied": False, "reason": "court"}),
            ("PUT", "/watches/W-1", {"cell": "B-11", "level": "close", "ordered_by": "nurse"}),
            *(("GET", path) for path in ("/cells/B-11/history", "/events?cell=B-11", "/report?unit=B wing")),
        ]:
            assert (await served.call(*request))[0] == 403, request
        assert (await served.call("POST", "/audio-pause", {"alarms": [case.id]}))[1]["alarms"] == []
        assert (await served.call("POST", "/cells/A-1/checks"))[0] == 200
        assert [visit["cell"] for visit in (await served.call("GET", "/rounds"))[1]["cells"]] == list(
            wing(10)
        )
        served.clock.skipped_s += 60
        served.service.tick()
        assert (await served.call("POST", f"/alarms/{case.id}/acknowledge"))[0] == 200


async def test_a_display_stays_signed_in_and_an_officer_acts_there_once(served):
    served.accounts.add_user("wall", "display", PASSWORD)
    served.accounts.add_user("night-1", "officer", PASSWORD)
    _, own = await sign_in(served, "wall")
    served.clock.skipped_s += 30 * 86400
    assert (await served.call("POST", "/cells/A-1/checks", role=None, headers=own))[0] == 403
    for wait_s, statuses in ((0, [200, 401]), (60, [401])):
        who = {"name": "night-1", "password": PASSWORD}
        _, issued = await served.call("POST", "/session/one-action", who, None, headers=own)
        served.clock.skipped_s += wait_s
        once = {"Authorization": f"Bearer {issued['token']}"}
        assert [
            (await served.call("POST", "/cells/A-1/checks", role=None, headers=once))[0] for _ in statuses
        ] == statuses
    assert served.service.rounds.visit("A-1").checked_by == "night-1"
    assert (await served.call("GET", "/session", role=None))[1]["account"]["name"] == "wall"


@pytest.mark.parametrize(
    "password", ["password123", "1234567890", "aaaaaaaaaaaa", "qwertyuiop", "Cellwatch2026", "keyholder7123"]
)
def test_a_trivial_password_is_refused(password):
    with pytest.raises(Refused, match="easy to guess"):
        hash_password(password, "keyholder7")


async def test_changing_ones_own_password_needs_the_old_one_and_keeps_this_screen(served):
    served.accounts.add_user("night-1", "officer", PASSWORD)
    _, own = await sign_in(served, "night-1")
    for current, status in (("a wrong one", 400), (PASSWORD, 204)):
        change = {"current": current, "password": "lantern gravel tide"}
        assert (await served.call("PUT", "/session/password", change, None, headers=own))[0] == status
    assert (await served.call("GET", "/alarms", role=None))[0] == 200
    assert served.accounts.with_password("night-1", "lantern gravel tide")[1]


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("192.0.2.9", "198.51.100.1", "192.0.2.9"),
        ("10.0.0.1", "198.51.100.1, 192.0.2.9", "192.0.2.9"),
        ("::ffff:10.0.0.1", "192.0.2.9:4711, 10.0.0.2", "192.0.2.9"),
        ("10.0.0.1", "[2001:db8::1]:4711", "2001:db8::1"),
        ("10.0.0.1", "192.0.2.9, unknown", "10.0.0.1"),
    ],
)
def test_only_a_trusted_proxy_can_name_the_client(peer, forwarded, client):
    request = make_mocked_request("GET", "/", {"X-Forwarded-For": forwarded}).clone(remote=peer)
    assert address_of(request, Web(trusted_proxies=["10.0.0.0/8"])) == client


async def test_behind_a_trusted_proxy_one_terminals_mistakes_stop_no_other(tmp_path):
    served = Served(tmp_path, web={"trusted_proxies": ["127.0.0.1"]})
    served.accounts.add_user("night-1", "officer", PASSWORD)
    async with served.running():
        for terminal, password, status in [*[(1, "wrong", 401)] * 5, (1, PASSWORD, 429), (2, PASSWORD, 204)]:
            who, via = {"name": "night-1", "password": password}, {"X-Forwarded-For": f"192.0.2.{terminal}"}
            assert (await served.call("POST", "/session", who, None, headers=via))[0] == status


def test_others_wrong_passwords_never_lock_an_officer_out_of_their_usual_terminal():
    throttle = Throttle(FakeClock())
    throttle.forgive("night-1", "proxy")
    for number in range(50):
        throttle.admit("night-1", f"elsewhere-{number}")
    for number in range(30):
        throttle.admit(f"guess-{number}", "proxy")
    with pytest.raises(TooManyAttempts):
        throttle.admit("stranger", "proxy")
    throttle.admit("Night-1", "proxy")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # the mock provider's
async def test_the_provider_signs_in_known_people_and_local_accounts_outlive_it(tmp_path, monkeypatch):
    async def through_provider(subject, tamper=lambda url: url):
        """Where the browser ends up, and as whom."""
        served.client.cookie_jar.clear()
        url = (await served.client.get(f"{served.url}/oidc/start", allow_redirects=False)).headers["Location"]
        if url.startswith("http"):
            assert parse_qs(urlsplit(url).query)["code_challenge_method"] == ["S256"]
            back = await served.client.post(tamper(url), data={"sub": subject}, allow_redirects=False)
            url = (await served.client.get(back.headers["Location"], allow_redirects=False)).headers[
                "Location"
            ]
        account = (await served.call("GET", "/session", role=None))[1]["account"]
        return url.removeprefix("../"), account and (account["name"], account["role"])

    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # for the provider, which has no certificate
    names = {"s-1": "senior-1", "s-2": "senior-1", "s-3": "local-admin"}
    people = [
        oidc_provider_mock.User(sub=sub, claims={"preferred_username": name}) for sub, name in names.items()
    ]
    with ExitStack() as provider:
        port = provider.enter_context(oidc_provider_mock.run_server_in_thread(user_claims=people)).server_port
        oidc = {"issuer": f"http://127.0.0.1:{port}", "client_id": "cellwatch", "secret_env": "HOOK_SECRET"}
        served = Served(tmp_path, web={"oidc": oidc})
        served.accounts.add_user("senior-1", "supervisor", None, provider=True)
        served.accounts.add_user("local-admin", "admin", PASSWORD)
        async with served.running():
            assert await through_provider("s-1") == ("", ("senior-1", "supervisor"))
            for subject in ("s-2", "s-3"):  # who have taken the names of others
                assert await through_provider(subject) == ("#/no-account", None)
            for part in ("state=", "nonce="):
                changed = await through_provider("s-1", lambda url, part=part: url.replace(part, f"{part}x"))
                assert changed == ("#/provider-refused", None)
            provider.close()
            assert await through_provider("s-1") == ("#/provider-down", None)
            assert (await sign_in(served, "local-admin"))[0] == 204
