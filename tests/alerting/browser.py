"""Real Chromium, which fails the test on any script error or request to another server."""

from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from tests import needs

expect.set_options(timeout=120_000)  # only ends a hung test

# Notes the pitch of each tone that the page starts.
_LISTEN = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (...when) { tones.push(this.frequency.value); start.apply(this, when); };
"""


@asynccontextmanager
async def open_page(server_url):
    chromium, faults = needs.tool("chromium", "chromium-browser"), []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium)
        page = await browser.new_page(viewport={"width": 1280, "height": 900})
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


async def hear(page, hz):
    await page.evaluate("tones.length = 0")
    await page.wait_for_function("hz => tones.includes(hz)", arg=hz, polling=100)
