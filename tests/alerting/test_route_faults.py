"""Routes among bad recipients, wrong clocks, proxies and receivers that ask for a rest. All on loopback."""

import asyncio
import email
import json
import socket
from contextlib import contextmanager
from dataclasses import replace
from email.utils import formatdate

import aiohttp
import pytest
from aiohttp import web
from aiosmtpd.controller import Controller

from alerting.config import AppriseRoute
from alerting.sinks import alertmanager as alertmanager_sink
from alerting.sinks.http import proxy_for
from alerting.sinks.kinds import build_sink
from alerting.sinks.sink import DeliveryError
from cellwatch.runtime.names import Names
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.server import serve_http
from schemas.records import SECOND_US, now_us
from tests.alerting.rig import alarm
from tests.alerting.served import Receiver, Served, eventually
from tests.alerting.test_delivery import hook, news, skip
from tests.alerting.test_sinks import RAISED, alertmanager, route_of
from tests.dns import stand_in_dns

MAIL = AppriseRoute(kind="apprise", name="mail", secret_env="SINK_SECRET")


class MailServer:
    def __init__(self, refused):
        self.refused, self._mails = refused, []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refused:
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        subject = email.message_from_bytes(envelope.content)["subject"]
        self._mails += [(address, subject.partition(":")[0]) for address in envelope.rcpt_tos]
        return "250 OK"

    def got(self, name):
        return [change for address, change in self._mails if address == f"{name}@example.org"]

    @contextmanager
    def listening(self):
        server = Controller(self, hostname="127.0.0.1", port=free_port())
        server.start()
        try:
            yield (
                lambda *names: (
                    f"mailto://127.0.0.1:{server.port}?from=cellwatch@example.org&format=text&to="
                    + ",".join(f"{name}@example.org" for name in names)
                )
            )
        finally:
            server.stop()


async def test_a_bad_recipient_neither_repeats_nor_holds_up_the_others_mail(tmp_path, monkeypatch):
    server = MailServer({"gone@example.org"})
    with server.listening() as url:
        monkeypatch.setenv("SINK_SECRET", url("duty", "gone", "nurse"))
        served = Served(tmp_path, routes=[MAIL])
        async with served.running():
            case = await served.open_alarm(alarm("A-1", served.clock.now_us()))
            queue = served.service.router.queues["mail"]
            await eventually(lambda: queue.results["failed"] >= 2)
            await served.call("POST", f"/alarms/{case.id}/acknowledge")
            await eventually(lambda: queue.results["delivered"] == 4)
            skip(served, 16)
            await eventually(lambda: "route_down" in [c.alarm.kind for c in served.service.lifecycle.cases()])
            assert queue.problem == "the service did not take the message for recipient 2"
        server.refused = ()
        async with served.running():
            await eventually(lambda: not len(served.service.router.queues["mail"]))
    gone = list(dict.fromkeys(server.got("gone")))  # a try that the stop cut short may still arrive
    assert [server.got("duty"), gone, server.got("nurse")] == [["ALARM", "Acknowledged"]] * 3


async def test_waiting_mail_follows_a_change_of_recipients(tmp_path, monkeypatch):
    server = MailServer({"a@example.org", "typo@example.org"})
    served = Served(tmp_path, routes=[MAIL])
    with server.listening() as url:
        monkeypatch.setenv("SINK_SECRET", url("typo"))
        async with served.running():
            await served.open_alarm(alarm("A-1", served.clock.now_us()))
        for names, waiting in ((("a", "b"), 1), (("b", "c"), 0)):
            monkeypatch.setenv("SINK_SECRET", url(*names))
            async with served.running():
                await eventually(lambda waiting=waiting: len(served.service.router.queues["mail"]) == waiting)
    assert [server.got(name) for name in "abc"] == [[], ["ALARM"], []]


@pytest.mark.parametrize(
    ("url", "recipients", "hosts"),
    [
        ("tgram://123456789:abcdefg_hijklmnop/1/2/3", 3, ["api.telegram.org"]),
        ("slack://T1JJ3T3L2/A1BRTD4JD/TIiajkdnlazkcOXrIdevi7FQ/wing/duty", 2, []),
        ("json://pager.invalid/", 0, ["pager.invalid"]),
    ],
)
def test_recipients_are_found_and_no_token_is_taken_for_a_host(monkeypatch, url, recipients, hosts):
    monkeypatch.setenv("SINK_SECRET", url)
    sink = build_sink(MAIL)
    assert (len(sink.recipients()), sink.hosts()) == (recipients, hosts)


@pytest.mark.live
async def test_real_alertmanager_fires_and_resolves_whatever_our_clock_says(tmp_path, monkeypatch):
    monkeypatch.setenv("SINK_SECRET", "a token that it ignores")
    url = f"http://127.0.0.1:{(port := free_port())}"

    async def firing():
        async with client.get(f"{url}/api/v2/alerts") as answer:
            return [alert["labels"]["alarm_id"] for alert in await answer.json()]

    def is_up():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    async with (
        Receiver().listening() as pager,
        alertmanager(tmp_path / "am", port, pager.url),
        aiohttp.ClientSession() as client,
    ):
        await eventually(is_up)
        for ahead_s in (0.02, 1.9, 90, -7200):
            ahead_us = round(ahead_s * SECOND_US)
            monkeypatch.setattr(alertmanager_sink, "now_us", lambda by=ahead_us: now_us() + by)
            raised = replace(RAISED, alarm_id=str(ahead_s), raised_us=now_us() + ahead_us - 300 * SECOND_US)
            for alert, expected in ((raised, [raised.alarm_id]), (replace(raised, state="closed"), [])):
                sink = build_sink(route_of("alertmanager", url))  # as after a restart, with nothing learned
                await sink.deliver(alert)
                await sink.close()
                assert await firing() == expected


@pytest.mark.parametrize("as_date", [False, True])
async def test_retry_after_holds_technical_alerts_but_a_life_alarm_for_10_s_at_most(tmp_path, as_date):
    kinds = []

    async def busy(request):
        kinds.append(json.loads(await request.read())["data"]["kind"])
        wait = formatdate(now_us() / SECOND_US + 3600, usegmt=True) if as_date else "3600"
        return web.Response(status=429, headers={"Retry-After": wait})

    async def tries_after(seconds, failures):
        skip(served, seconds)
        await eventually(lambda: served.service.router.queues["busy"].results["failed"] >= failures)
        await asyncio.sleep(0.5)
        return kinds.count("no_breathing"), kinds.count("sensor_fault")

    async with serve_http(busy) as url:
        served = Served(tmp_path, routes=[hook("busy", url, kinds=["no_breathing", "sensor_fault"])])
        served.clock.stand_still()
        async with served.running():
            await served.open_alarm(alarm("A-1", served.clock.now_us()))
            assert await tries_after(0, 1) == (1, 0)
            served.bus.deliver(alarm("A-2", served.clock.now_us(), kind="sensor_fault", life=False))
            assert await tries_after(9, 1) == (1, 0)
            assert await tries_after(1, 2) == (2, 0)
            await served.open_alarm(alarm("A-2", served.clock.now_us()))
            assert await tries_after(0, 3) == (3, 0)


@pytest.fixture
def environment(monkeypatch):
    for name in ("http_proxy", "https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)
    return monkeypatch.setenv


def test_which_addresses_have_a_proxy(environment):
    environment("HTTPS_PROXY", "proxy.invalid:3128")
    environment("NO_PROXY", ".prison.invalid, 10.0.0.0/8")
    direct = ["http://a.invalid", "https://a.prison.invalid", "https://10.1.2.3", "https://127.0.0.1:1"]
    assert [proxy_for(url) for url in direct] == [None] * 4
    assert proxy_for("https://a.invalid/hook") == "http://proxy.invalid:3128"


async def test_a_proxy_is_used_and_one_that_fails_is_gone_round(environment):
    async with Receiver().listening() as proxy, Receiver().listening() as pager:
        sink = build_sink(hook("pager", pager.url.replace("127.0.0.1", "pager.invalid")))
        with stand_in_dns({"pager.invalid": "127.0.0.1"}):
            environment("http_proxy", proxy.url.replace("//", "//wing:s3cret@"))
            await sink.deliver(RAISED)
            assert (len(proxy.accepted), pager.requests) == (1, [])
            assert "Proxy-Authorization" in proxy.accepted[0][0]

            proxy.status = 403
            await sink.deliver(RAISED)
            environment("http_proxy", f"http://wing:s3cret@127.0.0.1:{free_port()}")
            await sink.deliver(RAISED)
            assert len(pager.accepted) == 2
        await sink.close()
        with stand_in_dns({}), pytest.raises(DeliveryError, match=r"^cannot connect to the proxy$"):
            await (sink := build_sink(hook("pager", "http://pager.invalid/"))).deliver(RAISED)
        await sink.close()


async def test_the_first_page_after_a_start_gets_through_a_dns_outage(tmp_path):
    async with Receiver().listening() as pager:
        served = Served(tmp_path, routes=[hook("pager", pager.url.replace("127.0.0.1", "pager.invalid"))])
        memory = tmp_path / "addresses.json"
        with stand_in_dns({"pager.invalid": "127.0.0.1"}) as dns:
            with Names(memory).in_use():
                async with served.running():
                    await eventually(memory.exists, "the look-up ahead of need")
            dns.hanging.add("pager.invalid")
            with Names(memory).in_use():
                async with served.running():
                    await served.open_alarm(alarm("A-1", served.clock.now_us()))
                    await eventually(lambda: pager.accepted)
    assert news(pager) == [("alarm.raised", "no_breathing")]
