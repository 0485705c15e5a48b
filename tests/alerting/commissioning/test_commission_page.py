from playwright.async_api import expect

from alerting.commissioning.mode import LAG_S
from schemas.records import SECOND_US
from tests.alerting.browser import serious_faults, watching
from tests.alerting.commissioning.volunteer import acted
from tests.alerting.served import Served


async def test_a_supervisor_tests_a_cell_from_a_phone(tmp_path):
    served = Served(tmp_path)
    async with watching(served, role="supervisor", viewport={"width": 390, "height": 844}) as page:
        await expect(page.locator(".tile.alive")).to_have_count(2)
        await page.get_by_role("button", name="Menu").click()
        await page.get_by_role("dialog").get_by_role("link", name="Maintenance").click()
        await expect(page.locator("main")).to_contain_text("Never commissioned: 2 cells")
        await page.locator("main").get_by_role("link", name="A-1").click()
        await page.get_by_role("button", name="Start a test").click()
        await page.get_by_role("checkbox").check()
        await page.get_by_role("button", name="Start the test").click()
        await page.get_by_role("button", name="Ready: begin").click()
        await expect(page.locator(".cue")).to_contain_text("Keep out")
        running = served.service.commissioning.find("A-1").running
        running.started_us -= running.step.seconds * SECOND_US  # as if the step had taken its time
        for seen in acted(running.step, running.started_us, state="still"):
            served.service.on_record(seen)
        running.started_s -= running.step.seconds + LAG_S
        await expect(page.locator(".step").first).to_contain_text("Look for a fan")
        assert await serious_faults(page) == []
        await page.get_by_role("link", name="Cells").click()
        await expect(page.locator('[data-cell="A-1"]')).to_contain_text("TEST MODE")
        await page.go_back()
        await page.get_by_role("button", name="End test").click()
        await page.get_by_role("button", name="End the test").click()
        await expect(page.locator(".now")).to_contain_text("Failed its test")
