"""From a simulated radar, through Apache Kafka and `cellwatch run`, to Chromium; and then things break."""

import asyncio
import os
import signal

import pytest
from playwright.async_api import expect
from standardwebhooks import Webhook

from cellwatch import sensors
from schemas import topics
from tests.alerting.browser import hear, open_page
from tests.alerting.served import Receiver, eventually
from tests.live import SECRET, cellwatch

pytestmark = [pytest.mark.live, pytest.mark.timeout(600)]


def start(live_site):
    """Returns two receivers; the second takes only life alarms, and refuses them for now."""
    enter, simulator = live_site.background.enter, sensors.get("doppler").simulator
    cells = []
    for cell, profile, scene, seed in [("A-1", "high", "arrest", 6), ("A-2", "standard", "sleeper", 1)]:
        sensor = {"id": "wall"} | enter(simulator.serve(scene, seed, "rcr-http", 0))
        cells.append({"id": cell, "profile": profile, "sensors": [sensor]})
    staff, late = enter(Receiver().listening()), enter(Receiver(503).listening())
    hook = {"kind": "webhook", "secret_env": "HOOK_SECRET"}
    live_site.start(
        cells, routes=[hook | {"url": staff.url}, hook | {"url": late.url, "kinds": ["no_breathing"]}]
    )
    added = cellwatch("users", "add", "night-1", "--site", live_site.file, input="correct horse\n")
    assert added.returncode == 0
    return staff, late


def told(receiver, change, kind):
    bodies = [Webhook(SECRET).verify(body, headers) for headers, body in list(receiver.accepted)]
    return [
        body["data"] for body in bodies if (body["type"], body["data"]["kind"]) == (f"alarm.{change}", kind)
    ]


async def test_arrest_to_closed_through_kill_9_a_frozen_worker_and_a_lost_server(live_site):
    staff, late = start(live_site)
    async with open_page(live_site.url) as page:
        await page.goto(live_site.url)
        await page.get_by_label("Name").fill("night-1")
        await page.get_by_label("Password").fill("correct horse")
        await page.get_by_role("button", name="Sign in").click()

        await page.locator("[data-cell='A-2']").click()
        await expect(page.locator(".wave .trace")).to_be_attached()
        await page.get_by_role("button", name="Change profile").click()
        await page.locator("dialog[open]").get_by_text("Sleep apnoea").click()
        await page.get_by_label("Reason").fill("diagnosed")
        await page.keyboard.press("Enter")
        await expect(page.locator(".figures")).to_contain_text("Alarm at 75 s")
        await page.get_by_role("link", name="All cells").click()

        tile, card = page.locator(".tile[data-cell='A-1']"), page.locator("#life .card")
        await expect(card).to_contain_text("A-1 No breathing", timeout=200_000)
        await expect(tile).to_have_css("background-color", "rgb(211, 20, 31)")
        await hear(page, 880)
        (raised, *_) = await eventually(lambda: told(staff, "raised", "no_breathing"))
        async with page.expect_response("**/acknowledge") as answer:
            await card.get_by_role("button", name="Acknowledge").click()
        assert (await answer.value).ok

        killed = live_site.role_process_id("alerting")
        os.kill(killed, signal.SIGKILL)
        await eventually(
            lambda: live_site.role_process_id("alerting") != killed and live_site.get("/readyz")[0] == 200
        )
        late.status = 200
        assert (await eventually(lambda: told(late, "acknowledged", "no_breathing")))[0]["id"] == raised["id"]
        assert (
            late.accepted[0][0]["webhook-id"] == late.requests[0][0]["webhook-id"] == f"{raised['id']}-raised"
        )
        await page.reload()
        await expect(card).to_contain_text("night-1 acknowledged")
        await card.get_by_role("button", name="Log check").click()
        await page.get_by_text("The person needed help").click()
        await page.get_by_role("button", name="Close the alarm").click()
        await expect(card).to_have_count(0)
        closed = await eventually(lambda: told(staff, "closed", "no_breathing"))
        assert (closed[0]["id"], closed[0]["outcome"], closed[0]["actor"]) == (
            raised["id"],
            "real",
            "night-1",
        )
        assert {data["id"] for data in told(staff, "raised", "no_breathing")} == {raised["id"]}
        await eventually(
            lambda: f"{raised['id']}-closed" in [alert.id for alert in live_site.records(topics.ALERTS)]
        )

        worker, before = live_site.role_process_id("worker"), len(told(staff, "raised", "not_monitored"))
        live_site.process.send_signal(signal.SIGSTOP)  # or the supervisor would mend it first
        os.kill(worker, signal.SIGSTOP)
        await expect(page.locator(".tile.not_monitored")).to_have_count(2)
        outage = await eventually(lambda: told(staff, "raised", "not_monitored")[before:])
        assert [(data["kind"], data["cells"]) for data in outage] == [("not_monitored", ["A-1", "A-2"])]
        os.kill(worker, signal.SIGKILL)

        frozen = live_site.role_process_id("alerting")  # unlike a dead server, it closes no connection
        await expect(page.locator("#lost")).to_be_hidden()
        os.kill(frozen, signal.SIGSTOP)
        await expect(page.locator("#lost")).to_be_visible()
        await hear(page, 880)
        os.kill(frozen, signal.SIGCONT)
        await expect(page.locator("#lost")).to_be_hidden()
        live_site.process.send_signal(signal.SIGCONT)
    verified = await asyncio.to_thread(cellwatch, "journal", "verify", "--site", live_site.file)
    assert (verified.returncode, "chain unbroken" in verified.stdout) == (0, True)
