"""A simulated reader and a real recording, through Apache Kafka to a signed webhook and to the console."""

import asyncio

import pytest
from playwright.async_api import expect

from cellwatch.runtime import processes
from cellwatch.sensors.rfid import SENSOR
from schemas import topics
from tests import needs
from tests.alerting.browser import open_page
from tests.live import cellwatch, wait_until

pytestmark = [pytest.mark.live, pytest.mark.timeout(600)]


async def test_a_readers_apnoea_and_a_replayed_one_both_call_for_help(live_site, tmp_path):
    recording = needs.recordings("rfid-bellyband") / "30_0_30_0_1min_3tag.csv"
    first_pause = tmp_path / "first-pause.csv"
    first_pause.write_text("".join(recording.read_text().splitlines(keepends=True)[:6000]))
    reader = live_site.background.enter(SENSOR.simulator.serve("infant-apnoea", 1, "llrp", 0))
    sensors = {"B-201": reader, "B-202": {"kind": "external", "sensor": "rfid"}}
    live_site.start(
        [
            {"id": cell, "profile": "infant", "sensors": [{"id": "band"} | sensor]}
            for cell, sensor in sensors.items()
        ]
    )
    assert (
        cellwatch("users", "add", "nurse", "--site", live_site.file, input="correct horse\n").returncode == 0
    )
    replay = live_site.spawn("replay", first_pause, "--site", live_site.file, "--speed", "3")
    try:
        async with open_page(live_site.url) as page:
            await page.goto(live_site.url)
            await page.get_by_label("Name").fill("nurse")
            await page.get_by_label("Password").fill("correct horse")
            await page.get_by_role("button", name="Sign in").click()
            await page.locator("[data-cell='B-202']").click()
            await expect(page.locator(".wave .trace")).to_be_attached()
            for cell in sensors:
                await asyncio.to_thread(
                    wait_until, lambda cell=cell: live_site.raised(cell, "no_breathing"), cell
                )
                await expect(page.locator("#life")).to_contain_text(cell)
            await page.screenshot(path=tmp_path / "console.png", full_page=True)
    finally:
        processes.stop([replay], 5)

    def rates():
        given = [record.breathing_bpm for record in live_site.records(topics.RATES, "B-202")]
        return list(filter(None, given)) if len(given) > 70 else None

    replayed_bpm = await asyncio.to_thread(wait_until, rates, "the replay's rates")
    assert len(replayed_bpm) > 30
    assert replayed_bpm == pytest.approx([30] * len(replayed_bpm), abs=3)
