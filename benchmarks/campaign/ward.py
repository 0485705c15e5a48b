"""The people around the site: simulated sleepers, a pager service, and an officer at a console."""

import asyncio
import math
import time
from dataclasses import dataclass
from typing import Any

import aiohttp
import numpy as np
from aiohttp import web
from numpy.typing import NDArray

from cellwatch.simulator.doppler.firmware import HttpFirmware
from cellwatch.simulator.doppler.scenes import story_block

_RATE_HZ = 40
_STORY_S = 600


class Sleeper:
    """A simulated radar before someone who stops and starts breathing when told to."""

    def __init__(self, number: int) -> None:
        self.cell, self._number = f"A-{number}", number
        self._breathing, self._silent = (
            story_block(name, 1, _STORY_S).samples for name in ("sleeper", "empty")
        )
        self._started_s = time.monotonic() - 3
        self.stopped_s = self.resumed_s = -math.inf
        self.firmware = HttpFirmware(self._samples, _RATE_HZ)

    def stop_breathing(self) -> None:
        self.stopped_s, self.resumed_s = time.monotonic(), math.inf

    def breathe(self) -> None:
        self.resumed_s = time.monotonic()

    def _samples(self, first: int, end: int) -> NDArray[np.int64]:
        times_s = self._started_s + np.arange(first, end) / _RATE_HZ
        share = np.clip(np.maximum(self.stopped_s - times_s, times_s - self.resumed_s), 0, 1)[:, None]
        last = len(self._breathing) - 1  # played forwards and backwards, so that it never jumps
        rows = np.abs((np.arange(first, end) + 1009 * self._number + last) % (2 * last) - last)
        samples = share * self._breathing[rows] + (1 - share) * self._silent[rows]
        return np.asarray(np.rint(samples) + np.array([self._number, 0]), np.int64)


@dataclass(frozen=True)
class Page:
    received_s: float
    host: str
    type: str
    data: dict[str, Any]


class Pager:
    def __init__(self) -> None:
        self.pages: list[Page] = []
        self.down = self.busy = False

    async def receive(self, request: web.BaseRequest) -> web.Response:
        if self.down:
            return web.Response(status=503)
        if self.busy:
            return web.Response(status=429, headers={"Retry-After": "3600"})
        body = await request.json()
        self.pages.append(Page(time.monotonic(), request.path.strip("/"), body["type"], body["data"]))
        return web.Response()

    def raised(self, cell: str, since_s: float) -> list[Page]:
        """Every call of staff to this cell, for whatever reason."""
        return [
            page
            for page in self.pages
            if page.received_s >= since_s
            and page.type in ("alarm.raised", "alarm.updated", "alarm.resounded")
            and cell in (page.data["cell"], *page.data["cells"])
        ]


class Officer:
    """Signs in once, at the load balancer's address, and never again."""

    def __init__(self, session: aiohttp.ClientSession, url: str) -> None:
        self._session, self._url, self._csrf = session, url, ""
        self.signed_out = 0
        self.longest_gap_s = 0.0
        self._answered_s = time.monotonic()

    async def sign_in(self, name: str, password: str) -> bool:
        await self.ask("POST", "/session", {"name": name, "password": password})
        self._csrf = (await self.ask("GET", "/session") or {}).get("csrf_token") or ""
        self.signed_out = 0
        return bool(self._csrf)

    async def ask(self, method: str, path: str, body: object = None, patience_s: float = 10) -> Any:
        """None if it did not work."""
        try:
            async with (
                asyncio.timeout(patience_s),
                self._session.request(
                    method, f"{self._url}/api/v1{path}", json=body, headers={"X-CSRF-Token": self._csrf}
                ) as answer,
            ):
                self.signed_out += answer.status == 401
                return (await answer.json(content_type=None) or {}) if answer.ok else None
        except (aiohttp.ClientError, TimeoutError):
            return None

    async def keep_looking(self) -> None:
        self._answered_s = time.monotonic()
        while True:
            answered = await self.ask("GET", "/alarms", patience_s=2) is not None
            self.longest_gap_s = max(self.longest_gap_s, time.monotonic() - self._answered_s)
            if answered:
                self._answered_s = time.monotonic()
            await asyncio.sleep(0.5)
