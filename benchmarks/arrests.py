"""The arrests of facility.py, and how soon a webhook hears of each."""

import bisect
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from aiohttp import web
from numpy.typing import NDArray

from cellwatch.simulator.doppler.scenes import story_block
from schemas.records import SECOND_US, now_us

PROFILE, BREATHES_S, STOPS_S = "high", 55, 35
CYCLE_S = BREATHES_S + STOPS_S


def scene(rate_hz: int) -> NDArray[np.int64]:
    """One cycle, to be played round and round."""
    breathing, silent = (story_block(name, 1, CYCLE_S).samples for name in ("sleeper", "empty"))
    times_s = np.arange(len(breathing)) / rate_hz
    share = np.clip(np.minimum(times_s, BREATHES_S - times_s), 0, 1)[:, None]
    return np.asarray(np.rint(share * breathing + (1 - share) * silent), np.int64)


class Pager:
    def __init__(self) -> None:
        self.stops_us: list[tuple[str, int]] = []
        self.unwatched_us: dict[str, list[int]] = defaultdict(list)
        """When a counter said that the cell is not monitored."""
        self._pages: dict[str, list[tuple[int, int]]] = defaultdict(list)
        self._kinds: set[str] = set()

    async def receive(self, request: web.BaseRequest) -> web.Response:
        body = await request.json()
        if body["type"] == "alarm.raised":
            self._kinds.add((data := body["data"])["kind"])
            if data["kind"] == "no_breathing":
                raised_us = round(datetime.fromisoformat(data["raised_at"]).timestamp() * SECOND_US)
                self._pages[data["cell"]].append((raised_us, now_us()))
        return web.Response()

    def report(self, ends_us: Mapping[str, Sequence[int]], from_us: int) -> None:
        """`ends_us` has the last sample's time of each frame."""
        delays_s, unwatched, missed = [], 0, 0
        for cell, stop_us in self.stops_us:
            span = range(stop_us, stop_us + STOPS_S * SECOND_US)
            if span.stop > now_us() or stop_us + 20 * SECOND_US < from_us:
                continue
            if any(time_us in span for time_us in self.unwatched_us[cell]):
                unwatched += 1
            elif pages := [page for page in self._pages[cell] if page[0] in span]:
                end_us = ends_us[cell][bisect.bisect_left(ends_us[cell], pages[0][0])]
                delays_s.append((pages[0][1] - end_us) / SECOND_US)
            else:
                missed += 1
        print(f"arrests: {len(delays_s)} paged, {unwatched} in cells shown as not monitored, {missed} missed")
        if delays_s:
            times_s = np.percentile(delays_s, [50, 99, 100])
            print("frame to webhook, s: median {:.2f}, 99 % {:.2f}, longest {:.2f}".format(*times_s))
        print("kinds of alarm:", *sorted(self._kinds))
