"""Arrests in a running site, for the tests that cause a fault meanwhile."""

import time

import numpy as np

from cellwatch.simulator.doppler.firmware import HttpFirmware
from cellwatch.simulator.doppler.scenes import story_block
from cellwatch.simulator.server import serve_tcp
from schemas import topics
from schemas.records import SECOND_US, now_us
from tests.live import wait_until

DUE_S = 20 + 3 + 2  # the `high` profile, the packet in which a sample waits, and the last breath's end
LATER_S = 20


class Sleeper:
    """A simulated unit before someone who stops breathing when told to."""

    def __init__(self, cell):
        self.cell, self.stopped_s = cell, None
        own = np.array([int(cell.removeprefix("A-")), 0])  # cells with the same samples are not believed
        self._breathing = story_block("sleeper", 1, 1200).samples + own
        self._silent = story_block("empty", 1, 1200).samples + own
        self._started_s, self._stop_row = time.monotonic() - 3, np.inf
        self.firmware = HttpFirmware(self._samples, 40)

    def stop_breathing(self):
        self.stopped_s = time.monotonic()
        self._stop_row = (self.stopped_s - self._started_s) * 40

    def _samples(self, first, end):
        rows = np.arange(first, end)
        share = np.clip((self._stop_row - rows) / 40, 0, 1)[:, None]
        return np.rint(share * self._breathing[rows] + (1 - share) * self._silent[rows]).astype(int)


def cells_of_sleepers(site, count):
    """Their tables for the site file."""
    site.sleepers = [Sleeper(f"A-{number}") for number in range(count)]
    ports = [site.background.enter(serve_tcp(sleeper.firmware.answer)) for sleeper in site.sleepers]
    return [
        {
            "id": sleeper.cell,
            "sensors": [{"id": "wall", "kind": "rcr-http", "url": f"http://127.0.0.1:{port}/"}],
        }
        for sleeper, port in zip(site.sleepers, ports, strict=True)
    ]


def begin_arrest(site):
    """Breathing stopped ten seconds ago."""
    sleeper = site.sleepers.pop()

    def is_settled():
        latest = site.records(topics.COUNTERS, sleeper.cell)[-5:]
        return len(latest) == 5 and all(
            (c.level, c.profile) == ("well", "high")
            and c.breathing_bpm
            and now_us() - c.time_us < 10 * SECOND_US
            for c in latest
        )

    wait_until(is_settled, "steady breathing")
    sleeper.stop_breathing()
    time.sleep(10)
    return sleeper


def assert_one_alarm_in_time(site, arrest, bus_back_s=0):
    wait_until(lambda: site.raised(arrest.cell, "no_breathing"), "the alarm")
    late_s = time.monotonic() - max(arrest.stopped_s + DUE_S, bus_back_s)
    print(f"{late_s:.1f} s later than due")
    assert late_s <= LATER_S
    for stopped in {call["data"]["cell"] for call in site.calls if call["data"]["kind"] == "no_breathing"}:
        assert len({alarm["id"] for alarm in site.raised(stopped, "no_breathing")}) == 1
        assert stopped not in [sleeper.cell for sleeper in site.sleepers]
