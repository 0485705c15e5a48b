"""How soon Chromium shows an alarm on a wall of many cells. The records are those of alert_delivery.py.

python benchmarks/console.py [CELLS]
"""

import asyncio
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from alert_delivery import CELLS, Receiver, alerting, publish, raise_alarm
from playwright.async_api import async_playwright

from alerting.access.accounts import new_key
from alerting.access.local_admin import open_admin
from cellwatch.runtime import processes
from cellwatch.simulator.server import in_background, serve_http
from schemas.bus import Outbox

SETTLING_S, ALARMS = 15, 20
IS_SHOWN = (
    "cell => [...document.querySelectorAll('article .head')].some(head => head.textContent.includes(cell))"
)


async def measure(link: str, outbox: Outbox) -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page(viewport={"width": 1920, "height": 1080})
        start_s, delays_s = time.monotonic(), []
        await page.goto(link)
        await page.wait_for_selector("[data-cell]", state="attached")
        print(f"the wall opens in {time.monotonic() - start_s:.1f} s")
        await asyncio.sleep(SETTLING_S)
        for cell in CELLS[-ALARMS:]:
            sent_s = raise_alarm(outbox, cell)
            await page.wait_for_function(IS_SHOWN, arg=cell)
            delays_s.append(time.monotonic() - sent_s)
            await asyncio.sleep(1)
        print(
            f"alarm record to screen: median {statistics.median(delays_s):.1f} s, longest {max(delays_s):.1f} s"
        )


async def main(folder: Path) -> None:
    with alerting(folder, port := processes.free_port()) as (site, outbox, _):
        async with in_background(publish(outbox)), serve_http(Receiver().handle, port):
            await asyncio.sleep(SETTLING_S)
            with open_admin(site.alerting()) as admin:
                admin.accounts.add_user("screen", "viewer", None)
                admin.accounts.add_key(key := new_key(), "link", "screen", 600)
            await measure(f"{site.web.url}/signin/{key}", outbox)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        asyncio.run(main(Path(name)))
