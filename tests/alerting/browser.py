"""Real Chromium, which fails the test on any script error or request to another server."""

import asyncio
from contextlib import asynccontextmanager

from axe_playwright_python.async_playwright import Axe
from playwright.async_api import async_playwright, expect

from alerting.access.accounts import new_key
from cellwatch.simulator.server import in_background
from tests import needs
from tests.alerting.rig import counter

expect.set_options(timeout=120_000)  # only ends a hung test

# Notes the pitch of each tone that the page starts.
_LISTEN = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...when) { tones.push(this.frequency.value); start.apply(this, when); };
"""


@asynccontextmanager
async def open_page(server_url, viewport=None, camera=None):
    """`camera` is an MJPEG file, which is read each time that the page turns the camera on."""
    fake = ["--use-fake-ui-for-media-stream", "--use-fake-device-for-media-stream"]
    flags = [*fake, f"--use-file-for-fake-video-capture={camera}"] if camera else []
    chromium, faults = needs.tool("chromium", "chromium-browser"), []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=flags)
        page = await browser.new_page(viewport=viewport or {"width": 1280, "height": 900})
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: request.url.startswith(server_url) or faults.append(request.url))
        page.on(
            "console",
            lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        )
        await page.add_init_script(_LISTEN)
        yield page
        await browser.close()
    assert faults == []


@asynccontextmanager
async def watching(served, reading=None, role="officer", **options):
    """Yields a page, signed in, on a site whose cells all keep reporting."""

    async def report():
        while True:
            holding = [case.alarm for case in served.service.lifecycle.cases() if case.alarm.active]
            for cell in served.config.units:
                kinds = {"alarms": [alarm.kind for alarm in holding if alarm.cell == cell]}
                served.service.on_record(counter(cell, served.clock.now_us(), **kinds | (reading or {})))
            await asyncio.sleep(1)

    served.accounts.add_user("night-1", role, None)
    served.accounts.add_key(key := new_key(), "link", "night-1", 600)
    async with served.running(), in_background(report()), open_page(served.url, **options) as page:
        await page.goto(f"{served.url}/signin/{key}")
        yield page


async def serious_faults(page):
    """What axe-core finds on the page as it is now."""
    found = (await Axe().run(page)).response["violations"]
    return [(f["id"], f["nodes"][0]["html"]) for f in found if f["impact"] in ("serious", "critical")]


async def hear(page, hz):
    await page.evaluate("tones.length = 0")
    await page.wait_for_function("hz => tones.includes(hz)", arg=hz, polling=100)
