"""The night report, from counters on the bus to a cell's page."""

import pytest
from playwright.async_api import expect

from alerting.night import NightLog
from tests.alerting.rig import counter, state
from tests.alerting.served import Served, eventually
from tests.alerting.test_console import MARKUP, watching


async def test_counters_reach_the_report_and_outlive_a_restart(tmp_path):
    served = Served(tmp_path)
    async with served.running():
        now_us = served.clock.now_us()
        for ago_s in range(120, -1, -1):
            served.bus.deliver(counter("A-1", now_us - ago_s * 10**6, breathing_bpm=17))
        served.bus.deliver(counter("A-2", now_us))
        await eventually(lambda: served.service.wall.cells["A-2"].arrived_s > 0)
    async with served.running():
        _, report = await served.call("GET", "/cells/A-1/night?hours=1", role="viewer")
        assert (report["seconds"]["still"], report["breathing"]["median_bpm"]) == (121, 17)
        for path, status in {
            "A-1/night.html?zone=UTC": 200,
            "A-1/night.html?zone=../x": 400,
            "A-1/night?hours=200": 400,
            "Z-9/night": 404,
        }.items():
            assert (await served.call("GET", f"/cells/{path}"))[0] == status


async def test_a_cell_that_is_added_while_running_has_its_time_in_bed_measured(tmp_path):
    served = Served(tmp_path, bed_kinds=["fmcw"])
    async with served.running():
        served.service.set_cells({"D-1": None, "D-2": None})
        for cell, kind, in_bed_s in (("D-1", "fmcw", 0), ("D-2", "doppler", None)):
            served.service.on_record(state(cell, served.clock.now_us(), kind=kind))
            served.service.on_record(counter(cell, served.clock.now_us(), level="not_monitored"))
            assert (await served.call("GET", f"/cells/{cell}/night?hours=1"))[1]["in_bed_s"] == in_bed_s


@pytest.mark.live
async def test_a_cells_page_shows_the_report_with_its_plot(tmp_path):
    served, night = Served(tmp_path, {MARKUP: None}), NightLog(tmp_path)
    now_us = served.clock.now_us()
    for ago_s in range(3000):
        state = "motion" if ago_s % 700 < 40 else "empty" if 900 < ago_s < 1200 else "still"
        rate = 13 + ago_s / 1000 if state == "still" else None
        night.observe(counter(MARKUP, now_us - ago_s * 10**6, state=state, breathing_bpm=rate))
    night.close()
    async with watching(served) as page:
        await page.locator(".tile").click()
        await page.get_by_label("Night").select_option("Last hour")
        await expect(page.locator(".night tr", has_text="Exits")).to_contain_text("1: 5 min")
        await expect(page.locator(".night path.breathing")).to_be_visible()
        assert await page.locator("img").count() == 0
        async with page.expect_download() as saved:
            await page.get_by_role("link", name="Save").click()
        assert "<svg" in (await (await saved.value).path()).read_text()
