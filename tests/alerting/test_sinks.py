"""What every sink must do, and each against its real receiver or that receiver's rules."""

import email
import email.policy
import json
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest
from aiosmtpd.controller import Controller
from pydantic import TypeAdapter
from standardwebhooks import Webhook

from alerting.config import AnyRoute
from alerting.routing import notices
from alerting.sinks.kinds import SINKS
from alerting.sinks.sink import DeliveryError, Rejected
from cellwatch.runtime import processes
from schemas.records import Alert, now_us
from tests import needs
from tests.alerting.rig import SECRET, alarm
from tests.alerting.served import Receiver, Served, eventually

RAISED = Alert(
    id="a1-raised", type="alarm.raised", time_us=now_us(), alarm_id="a1", site="North wing", unit="A wing",
    cell="Zelle-Ü1", sensor=None, kind="no_breathing", life=True, priority="high", raised_us=now_us(),
    detail="No breathing seen for 45 s.",
)  # fmt: skip


def route_of(kind, url):
    table = {"kind": kind, "secret_env": "SINK_SECRET"} | (
        {} if kind in ("apprise", "heartbeat") else {"url": url}
    )
    return TypeAdapter(AnyRoute).validate_python(table)


@pytest.fixture
def sink_to(monkeypatch):
    @asynccontextmanager
    async def build(kind, url):
        in_secret = {"apprise": url.replace("http:", "json:"), "heartbeat": url}
        monkeypatch.setenv("SINK_SECRET", in_secret.get(kind, SECRET))
        sink = SINKS[kind](route_of(kind, url))
        yield sink
        await sink.close()

    return build


@pytest.mark.parametrize("kind", [kind for kind in SINKS if kind != "mqtt"])  # that one meets Mosquitto
async def test_every_sink_delivers_marks_a_test_and_keeps_its_url_to_itself(kind, sink_to, caplog):
    async with Receiver().listening() as receiver, sink_to(kind, receiver.url + "t0ken") as sink:
        await sink.deliver(RAISED)
        await sink.deliver(notices.marked_test("North wing", now_us(), "admin"))
        first, second = (json.dumps(json.loads(body), ensure_ascii=False) for _, body in receiver.accepted)
        assert ("Zelle-Ü1" in first, "TEST" in first, "TEST" in second) == (True, False, True)
        for receiver.status in (500, 429):
            with pytest.raises(DeliveryError) as refused:
                await sink.deliver(RAISED)
            assert not isinstance(refused.value, Rejected)
    async with sink_to(kind, receiver.url + "t0ken") as sink:
        with pytest.raises(DeliveryError) as gone:
            await sink.deliver(RAISED)
    assert "t0ken" not in f"{refused.value} {gone.value} {caplog.text}"


async def test_a_webhook_is_signed_and_follows_no_redirect(sink_to):
    async with Receiver(307).listening() as receiver, sink_to("webhook", receiver.url) as sink:
        with pytest.raises(DeliveryError, match="307"):
            await sink.deliver(RAISED)
    ((headers, body),) = receiver.requests
    verified = Webhook(SECRET).verify(body, headers)
    assert (verified["type"], headers["webhook-id"]) == ("alarm.raised", "a1-raised")
    assert (
        verified["data"].items()
        >= {"id": "a1", "cell": "Zelle-Ü1", "kind": "no_breathing", "priority": "high"}.items()
    )


async def test_pagerduty_gets_a_new_key_for_each_escalation_and_resolves_only_on_the_check(sink_to):
    async with Receiver(202).listening() as receiver, sink_to("pagerduty", receiver.url) as sink:
        for changes in [
            {"detail": "x" * 2000},
            {"type": "alarm.acknowledged", "state": "acknowledged"},
            {"type": "alarm.resounded", "call": 2},
            {"type": "alarm.cleared", "call": 2, "active": False, "state": "returned_unacknowledged"},
            {"type": "alarm.closed", "call": 2, "active": False, "state": "closed"},
        ]:
            await sink.deliver(replace(RAISED, **changes))
        receiver.status = 400
        with pytest.raises(Rejected):
            await sink.deliver(RAISED)
    events = [json.loads(body) for _, body in receiver.accepted]
    assert [f"{event['event_action']} {event['dedup_key']}" for event in events] == [
        "trigger a1-1", "acknowledge a1-1", "trigger a1-2", "resolve a1-1", "trigger a1-2", "resolve a1-2",
    ]  # fmt: skip
    payload = events[0]["payload"]
    assert (len(payload["summary"]), payload["severity"], payload["source"]) == (
        1024,
        "critical",
        "North wing",
    )
    assert events[0]["routing_key"] == SECRET


async def test_mail_arrives_and_a_name_cannot_add_a_header(sink_to):
    mails = []

    class Handler:
        async def handle_DATA(self, server, session, envelope):
            mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
            return "250 OK"

    server = Controller(Handler(), hostname="127.0.0.1", port=processes.free_port())
    server.start()
    try:
        url = f"mailto://127.0.0.1:{server.port}?from=cellwatch@example.org&to=duty@example.org&format=text"
        async with sink_to("apprise", url) as sink:
            await sink.deliver(replace(RAISED, site="North\r\nBcc: other@example.org"))
    finally:
        server.stop()
    (mail,) = mails
    assert mail["subject"].startswith("ALARM: no breathing - Zelle-Ü1, A wing, North Bcc")
    assert mail["bcc"] is None
    assert "No breathing seen for 45 s." in mail.get_body().get_content()


@asynccontextmanager
async def alertmanager(folder, port, hook_url):
    settings = {
        "route": {"receiver": "hook", "group_by": ["alarm_id"], "group_wait": "0s", "group_interval": "1s"},
        "receivers": [{"name": "hook", "webhook_configs": [{"url": hook_url}]}],
    }
    folder.mkdir()
    (folder / "alertmanager.yml").write_text(json.dumps(settings))
    command = [
        needs.tool("prometheus-alertmanager", "alertmanager"),
        "--config.file=alertmanager.yml",
        "--storage.path=.",
    ]
    process = processes.spawn(
        [*command, f"--web.listen-address=127.0.0.1:{port}", "--cluster.listen-address="], folder=folder
    )
    try:
        yield
    finally:
        processes.stop([process], 5)


@pytest.mark.live
async def test_real_alertmanager_fires_is_told_again_after_its_restart_and_resolves(tmp_path, monkeypatch):
    monkeypatch.setenv("SINK_SECRET", "a token that it ignores")
    port = processes.free_port()
    served = Served(tmp_path, routes=[route_of("alertmanager", f"http://127.0.0.1:{port}")])

    def heard(status, priority):
        alerts = [alert for _, body in pager.accepted for alert in json.loads(body)["alerts"]]
        wanted = {
            "alarm_id": arrest.id,
            "cell": "A-1",
            "alertname": "CellwatchNoBreathing",
            "priority": priority,
        }
        return any(
            alert["status"] == status and alert["labels"].items() >= wanted.items() for alert in alerts
        )

    async with Receiver().listening() as pager, served.running():
        arrest = alarm("A-1", served.clock.now_us(), priority="medium")
        async with alertmanager(tmp_path / "first", port, pager.url):
            await served.open_alarm(arrest)
            await eventually(lambda: heard("firing", "medium"))
            served.bus.deliver(replace(arrest, priority="high"))
            await eventually(lambda: heard("firing", "high") and heard("resolved", "medium"))
            served.bus.deliver(replace(arrest, priority="high", active=False))
            await served.call("POST", f"/alarms/{arrest.id}/acknowledge")
            await eventually(lambda: not len(served.service.router.queues["alertmanager-1"]))
            assert not heard("resolved", "high")
        pager.accepted.clear()
        async with alertmanager(tmp_path / "second", port, pager.url):
            served.clock.skipped_s += 30
            await eventually(lambda: heard("firing", "high"))
            await served.call("POST", f"/alarms/{arrest.id}/check", {"outcome": "real"})
            await eventually(lambda: heard("resolved", "high"))
