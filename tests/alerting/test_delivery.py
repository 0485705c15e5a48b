"""The role's queues against receivers that fail, on real sockets. Waits are skipped on the role's clock."""

import json
import resource
import sys
from contextlib import contextmanager

from standardwebhooks import Webhook

from alerting.config import HeartbeatRoute, WebhookRoute
from alerting.journal.reader import entries, verify
from cellwatch.runtime.processes import free_port
from schemas.records import Alert
from tests.alerting.rig import SECRET, alarm, counter, wing
from tests.alerting.served import Receiver, Served, eventually


def hook(name, url, **settings):
    return WebhookRoute(kind="webhook", name=name, url=url, secret_env="HOOK_SECRET", **settings)


def bodies(requests):
    return [Webhook(SECRET).verify(body, headers) for headers, body in requests]


def news(receiver):
    return [(body["type"], body["data"]["kind"]) for body in bodies(receiver.accepted)]


def skip(served, seconds):
    """With the cells reporting throughout."""
    served.clock.skipped_s += seconds
    for cell in served.config.units:
        served.service.on_record(counter(cell, served.clock.now_us()))


@contextmanager
def full_disk():
    """The kernel refuses to let this process write past the start of any file."""
    before, no_bytecode = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True  # an import would leave half a .pyc behind
    resource.setrlimit(resource.RLIMIT_FSIZE, (8192, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
        sys.dont_write_bytecode = no_bytecode


async def test_a_receiver_down_for_20_s_is_an_alarm_and_gets_the_same_id_soon_after_it_returns(tmp_path):
    async with Receiver(503).listening() as down, Receiver().listening() as other:
        served = Served(tmp_path, routes=[hook("down", down.url), hook("other", other.url)])
        served.clock.stand_still()
        async with served.running():
            arrest = alarm("A-1", served.clock.now_us())
            await served.open_alarm(arrest)
            await served.call("POST", f"/alarms/{arrest.id}/acknowledge")
            queue = served.service.router.queues["down"]
            for attempts in range(1, 6):
                await eventually(lambda attempts=attempts: queue.results["failed"] == attempts)
                skip(served, 5 if attempts < 5 else 0)
            await eventually(lambda: ("alarm.raised", "route_down") in news(other))

            down.status = 204
            skip(served, 3)  # and the clock goes no further
            await eventually(lambda: ("alarm.cleared", "route_down") in news(other) and not len(queue))
    assert news(down) == [("alarm.raised", "no_breathing"), ("alarm.acknowledged", "no_breathing")]
    assert [headers["webhook-id"] for headers, _ in down.requests[:6]] == [f"{arrest.id}-raised"] * 6
    logged = entries(served.config.journal_file, types=["delivery.*"], alarm=arrest.id)
    assert [(e.type, e.data["attempts"]) for e in logged if e.data["route"] == "down"] == [
        ("delivery.failed", 1),
        ("delivery.delivered", 6),
        ("delivery.delivered", 1),
    ]


async def test_a_hanging_receiver_delays_no_other(tmp_path):
    async with Receiver(None).listening() as hung, Receiver().listening() as other:
        served = Served(tmp_path, wing(120), [hook("hung", hung.url), hook("other", other.url)])
        served.clock.stand_still()
        async with served.running():
            for cell in served.config.units:
                served.bus.deliver(alarm(cell, served.clock.now_us()))
            await eventually(lambda: len(other.accepted) == 120)
            assert len(served.service.router.queues["hung"]) == 120
            await eventually(lambda: sum(isinstance(sent, Alert) for sent in served.bus.sent) == 120)


async def test_an_alert_that_a_receiver_refuses_does_not_block_the_next_alarm(tmp_path):
    async with Receiver(lambda body: 500 if b'"A-1"' in body else 200).listening() as picky:
        served = Served(tmp_path, routes=[hook("picky", picky.url)])
        async with served.running():
            for cell in ("A-1", "A-2"):
                await served.open_alarm(alarm(cell, served.clock.now_us()))
            await eventually(lambda: picky.accepted)
            assert bodies(picky.accepted)[0]["data"]["cell"] == "A-2"
            skip(served, 73 * 3600)
            await eventually(lambda: served.service.router.queues["picky"].results["dropped"])


async def test_undelivered_alerts_outlive_a_restart_and_reminders_do_not_pile_up(tmp_path):
    port = free_port()
    served = Served(tmp_path, routes=[hook("late", f"http://127.0.0.1:{port}/")])
    async with served.running():
        case = await served.open_alarm(alarm("A-1", served.clock.now_us(), active=False))
        for reminders in (1, 2, 3):
            skip(served, 120)
            await eventually(lambda reminders=reminders: case.sent.get("reminder") == reminders)
        await served.call("POST", f"/alarms/{case.id}/check", {"outcome": "real"})
    async with Receiver().listening(port) as late, served.running():
        await eventually(lambda: not len(served.service.router.queues["late"]))
    assert [type for type, _ in news(late)] == ["alarm.raised", "alarm.cleared", "alarm.closed"]


async def test_with_no_bus_it_serves_and_raises_one_alert(tmp_path):
    async with Receiver().listening() as staff:
        served = Served(tmp_path, wing(30), [hook("staff", staff.url)])
        served.bus.up.clear()
        async with served.running():
            assert {cell["level"] for cell in (await served.call("GET", "/cells"))[1]["cells"]} == {
                "not_monitored"
            }
            assert (await served.client.get(f"{served.url}/readyz")).status == 503
            assert (await served.call("PUT", "/cells/A-1/occupancy", {"occupied": True}))[0] == 503
            await served.skip(31)
            await eventually(lambda: staff.accepted and served.service.router.queues["topic"].problem)
            await served.skip(20)
            served.service.tick()
            (group,) = served.service.lifecycle.cases()
            assert bodies(staff.accepted)[0]["data"]["cells"] == group.cells == sorted(wing(30))

            served.bus.up.set()
            await eventually(lambda: served.bus.sent)
            assert served.bus.sent[0].id == f"{group.id}-raised"


async def test_on_a_full_disk_alerts_go_out_and_no_acknowledgement_is_called_safe(tmp_path):
    async with Receiver().listening() as staff:
        served = Served(tmp_path, routes=[hook("staff", staff.url)])
        served.accounts.add_user("night-1", "officer", "correct horse")
        served.bearer("officer")
        async with served.running():
            before = await served.open_alarm(alarm("A-2", served.clock.now_us()))
            await eventually(lambda: not len(served.service.router.queues["staff"]))
        with full_disk():
            async with served.running():
                assert served.service.lifecycle.find(before.id)
                commits, case = (
                    served.bus.commits,
                    await served.open_alarm(alarm("A-1", served.clock.now_us())),
                )
                await eventually(lambda: len(staff.accepted) == 3)
                assert set(news(staff)) == {
                    ("alarm.raised", "no_breathing"),
                    ("alarm.raised", "journal_failed"),
                }
                status, answer = await served.call("POST", f"/alarms/{case.id}/acknowledge")
                assert (status, case.state, served.bus.commits) == (503, "acknowledged", commits)
                assert "paper" in answer["error"]
                await served.call(
                    "POST", "/session", {"name": "night-1", "password": "correct horse"}, role=None
                )
                assert (await served.call("GET", "/alarms", role=None))[0] == 200

                resource.setrlimit(resource.RLIMIT_FSIZE, (resource.getrlimit(resource.RLIMIT_FSIZE)[1],) * 2)
                await eventually(lambda: ("alarm.cleared", "journal_failed") in news(staff))
    assert len(list(entries(served.config.journal_file, types=["alarm.acknowledged"], alarm=case.id))) == 1
    assert verify(served.config.journal_file).number > 5


async def test_heartbeats_go_only_where_they_are_wanted_and_vouch_for_the_journal(tmp_path):
    async with Receiver().listening() as watchdog, Receiver().listening() as staff:
        served = Served(
            tmp_path, routes=[HeartbeatRoute(kind="heartbeat", url=watchdog.url), hook("staff", staff.url)]
        )
        async with served.running():
            await served.open_alarm(alarm("A-1", served.clock.now_us()))
            await eventually(
                lambda: watchdog.accepted and staff.accepted and served.service.journal.head.number
            )
            skip(served, 31)
            await eventually(lambda: len(watchdog.accepted) == 2)
    beats = [json.loads(body) for _, body in watchdog.accepted]
    assert [beat["type"] for beat in beats] == ["heartbeat"] * 2
    assert {kind for _, kind in news(staff)} == {"no_breathing"}
    heads = {f"{entry.number}:{entry.hash}" for entry in entries(served.config.journal_file)}
    assert beats[1]["data"]["detail"].removeprefix("2 of 2 cells report. Journal head ") in heads
