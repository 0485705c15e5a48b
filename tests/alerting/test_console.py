"""The console in Chromium, on the role with its bus in memory. test_live.py has it on the real pipeline."""

import asyncio

import pytest
from playwright.async_api import expect

from alerting.config import Rounds
from schemas.records import Command, Features
from tests.alerting.browser import hear, serious_faults, watching
from tests.alerting.rig import alarm
from tests.alerting.served import Served, eventually

pytestmark = pytest.mark.live

MARKUP = '<img src=x onerror="boom()"> & 100%'


async def test_an_officers_pages_with_names_that_look_like_markup(tmp_path):
    served = Served(tmp_path, {MARKUP: MARKUP, "A-2": None}, rounds=Rounds())
    async with watching(served, {"since_breath_s": None, "breathing_bpm": None, "heart_bpm": 61}) as page:
        # Nothing has touched the page yet; Playwright's own queries would count as touching it.
        probe = await page.context.new_cdp_session(page)
        muted = {"expression": "document.getElementById('muted')?.hidden === false"}
        while not (await probe.send("Runtime.evaluate", muted))["result"]["value"]:
            await asyncio.sleep(0.1)
        assert served.service.consoles.count() == 0
        await page.get_by_text("Turn sound on").click()
        await expect(page.locator("#muted")).to_be_hidden()
        await eventually(served.service.consoles.count)

        await expect(page.locator(".tile small")).to_have_text(["Breathing not watched"] * 2)
        await page.locator(".tile.unsure", has_text=MARKUP).click()
        await expect(page.locator(".figures")).to_contain_text("Pauses are not being timed")
        await expect(page.locator(".figure", has_text="Heartbeats")).to_contain_text("61")
        heat = [[float(x * y) for x in range(8)] for y in range(8)]
        features = {
            "time_us": served.clock.now_us() + 600 * 10**6,  # so that it stays fresh on a slow machine
            "values": {},
            "waveform": [0, 1, 0, -1],
            "picture": heat,
        }
        served.bus.deliver(Features(cell=MARKUP, sensor="ir", kind="thermopile", **features))
        await expect(page.locator("canvas.picture")).to_have_attribute("width", "8")
        assert (await page.locator(".wave .trace").get_attribute("d")).count("L") == 3

        assert await serious_faults(page) == []

        for button, choice in (("Set vacant", "4 hours"), ("Change profile", "Infant")):
            await page.get_by_role("button", name=button).click()
            await page.locator("dialog[open]").get_by_text(choice, exact=True).click()
            await page.get_by_label("Reason").fill(MARKUP)
            await page.keyboard.press("Enter")
            await expect(page.locator("dialog")).to_have_count(0)
        vacancy, profile = (record for record in served.bus.sent if isinstance(record, Command))
        assert (vacancy.cell, vacancy.until_us - vacancy.time_us, profile.profile) == (
            MARKUP,
            4 * 3600 * 10**6,
            "infant",
        )
        await expect(page.get_by_role("cell", name=MARKUP)).to_have_count(2)

        served.bus.deliver(alarm(MARKUP, served.clock.now_us(), "not_monitored", detail=MARKUP))
        await hear(page, 587)
        await page.get_by_role("button", name="Shelve").click()
        await page.get_by_label("Reason").fill("engineer called")
        await page.keyboard.press("Enter")
        await expect(page.get_by_text("Show 1 quiet fault")).to_be_visible()

        await page.get_by_role("link", name="Rounds").click()
        await page.get_by_role("link", name="No unit").click()
        await page.locator(".round", has_text="A-2").get_by_text("Awake").click()
        await expect(page.locator(".round", has_text="A-2")).to_contain_text("· night-1")
        await page.get_by_role("link", name="Report").click()
        await expect(page.locator(".panel", has_text="Noisiest cells")).to_contain_text(MARKUP)
        assert await serious_faults(page) == []
        assert await page.locator("img").count() == 0

        await page.goto(f"{served.url}/#/cell/no-such-cell")  # a stale bookmark still shows alarms
        served.bus.deliver(alarm("A-2", served.clock.now_us(), "convulsion"))
        await expect(page.locator("#life")).to_contain_text("A-2 Convulsion")

        served.accounts.remove("night-1")
        await expect(page.get_by_label("Password")).to_be_visible()
        await expect(page.locator("#lost")).to_be_visible()


async def test_a_fault_never_hides_that_breathing_is_unwatched_and_nobody_has_no_last_breath(tmp_path):
    served = Served(tmp_path, {"A-1": None})
    reading = {"alarms": ["sensor_fault"], "since_breath_s": None}
    async with watching(served, reading) as page:
        await expect(page.locator(".tile small")).to_have_text("Breathing not watched")
        await expect(page.locator(".tile")).to_have_class("tile unsure")
        reading.update(since_breath_s=2)
        await expect(page.locator(".tile small")).to_have_text("One sensor is faulty")
        await expect(page.locator(".tile")).to_have_class("tile alive")
        await page.locator(".tile").click()
        since = page.locator(".figure", has_text="Since last breath")
        await expect(since).to_contain_text("2 s")
        reading.update(since_breath_s=0, state="empty")
        await expect(since).to_contain_text("Nobody is in view")
        await expect(since).not_to_contain_text("0 s")


async def test_a_thousand_cells_by_unit_on_a_tablet(tmp_path):
    served = Served(
        tmp_path, {f"{chr(65 + n // 50)}-{n % 50}": f"{chr(65 + n // 50)} wing" for n in range(1000)}
    )
    async with watching(served) as page:
        await page.set_viewport_size({"width": 768, "height": 1024})
        await expect(page.locator(".tile.alive")).to_have_count(1000)
        assert await page.evaluate("document.documentElement.scrollWidth") <= 768
        await page.get_by_role("button", name="Menu").click()
        await page.locator("#post").select_option("C wing")
        await page.keyboard.press("Escape")
        await expect(page.locator(".tile")).to_have_count(50)

        case = await served.open_alarm(alarm("T-49", served.clock.now_us()))
        await expect(page.locator("#foot")).to_contain_text("Alarm in another unit: T-49")
        await expect(page.locator("#life")).to_be_hidden()
        case.waiting_us -= 60 * 10**6  # its own unit leaves it unanswered
        await expect(page.locator("#life")).to_contain_text("T-49")
        await page.mouse.wheel(0, 5000)
        await expect(page.locator("#life .card")).to_be_in_viewport(ratio=1)


async def test_an_admin_adds_an_officer_and_starts_and_moves_a_watch(tmp_path):
    served = Served(tmp_path, {"A-1": "A wing", "B-1": "B wing"})
    async with watching(served, role="admin") as page:
        await expect(page.locator(".tile")).to_have_count(2)
        await page.goto(f"{served.url}/#/admin")
        await page.get_by_role("button", name="Add a user").click()
        await page.get_by_label("Name").fill("day-1")
        await page.get_by_label("B wing").check()
        for password, answer in (
            ("password123", "too easy to guess"),
            ("lantern gravel tide", "OfficerB wing"),
        ):
            await page.locator("dialog[open]").get_by_label("Password").fill(password)
            await page.keyboard.press("Enter")
            await expect(page.locator("body")).to_contain_text(answer)
        assert (served.accounts.find("day-1").units, await serious_faults(page)) == (("B wing",), [])

        await page.get_by_role("link", name="Watches").click()
        await page.get_by_role("button", name="Start a watch").click()
        await page.get_by_label("Acute").check()
        for label, text in (("Reference", "W-1"), ("Cell", "A-1"), ("Ordered by", "Duty nurse")):
            await page.locator("dialog[open]").get_by_label(label).fill(text)
        await page.keyboard.press("Enter")
        await page.get_by_role("button", name="Move").click()
        await page.get_by_label("New cell").fill("B-1")
        await page.get_by_role("button", name="Move watch").click()
        await page.get_by_role("link", name="Cells", exact=True).click()
        await expect(page.locator(".tile .watch")).to_have_text(["", "Acute"])
