"""Starts the site, and puts it through one fault after another."""

import asyncio
import json
import random
import secrets
import signal
import sqlite3
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp

from alerting.access.local_admin import open_admin
from alerting.journal import reader
from alerting.runtime.database import open_to_read
from alerting.standby import host as alerting_host
from alerting.standby import peers
from alerting.standby.seal import Seal
from benchmarks.campaign.cluster import Brokers, Ports
from benchmarks.campaign.faults import FAULTS, Target
from benchmarks.campaign.hosts import NAMES, Host, Network, send
from benchmarks.campaign.ward import Officer, Pager, Sleeper
from cellwatch.roles import sharing
from cellwatch.runtime import processes
from cellwatch.simulator.server import in_background, serve_http, serve_tcp
from cellwatch.site.model import load
from processors.agents.app import GROUP as WORKERS
from schemas.profiles import PROFILES
from schemas.sections import parse_address

PROFILE = "infant"  # the shortest, so that the faults can come close together
CELLS, ARRESTS = 8, 2
TOLD_S = PROFILES[PROFILE].alarm_s + 15
LOST_S = 90
"""An alarm that has not come this long after the fault ended is counted as lost."""
_RECOVERY_S = 180
_FILES = ("journal.sqlite", "accounts.sqlite")


class Stuck(Exception):
    """The site did not come back by itself."""


@dataclass
class Trial:
    fault: str
    lasted_s: float
    delays_s: list[float | None]
    """For each arrest, from the last breath to the page; None if it never came."""
    after_cause_s: float
    """How long after the cause had ended the last of them came."""
    two_ids: int
    untold: int
    """Arrests for which nothing had called staff to the cell within the profile's time and 15 s."""
    false_alarms: int
    forgotten: int
    """Acknowledgements from before the fault that were gone after it."""
    signed_out: int
    woken_pages: int
    """Sent by a frozen alerting role after it woke, though another had taken over."""
    console_gap_s: float
    whole_s: float
    """From the end of the cause until every cell was watched, and every role and broker had its spare again."""


def _place(file: Path) -> str | None:
    """The digest of the last record that has been applied to a file."""
    with suppress(sqlite3.Error), closing(open_to_read(file)) as db:
        return str(json.loads(db.execute("SELECT value FROM standby_position").fetchone()[0])["digest"])
    return None


async def _until(condition: Callable[[], Awaitable[object]], limit_s: float) -> bool:
    deadline_s = time.monotonic() + limit_s
    while not await condition():
        if time.monotonic() > deadline_s:
            return False
        await asyncio.sleep(0.5)
    return True


class Campaign:
    def __init__(self, folder: Path, session: aiohttp.ClientSession) -> None:
        ports = Ports()
        self.brokers, self.network = Brokers(folder, list(NAMES), ports), Network(folder, ports)
        self.pager, self.officer = Pager(), Officer(session, self.network.url)
        self.sleepers = [Sleeper(number) for number in range(CELLS)]
        self._session, self._lacking = session, ""
        self._acknowledged: set[str] = set()
        self._known: set[str] = set()

    async def start(self, stack: AsyncExitStack) -> None:
        stack.callback(self._end_processes)
        self.brokers.format()
        for node in range(3):
            self.brokers.start(node)
        cells: list[dict[str, object]] = []
        for sleeper in self.sleepers:
            url = f"http://127.0.0.1:{await stack.enter_async_context(serve_tcp(sleeper.firmware.answer))}/"
            cells.append(
                {
                    "id": sleeper.cell,
                    "profile": PROFILE,
                    "sensors": [{"id": "wall", "kind": "rcr-http", "url": url}],
                }
            )
        self.network.lay_out(
            self.brokers, cells, await stack.enter_async_context(serve_http(self.pager.receive))
        )
        with open_admin(load(self.network.hosts[0].site_file).alerting()) as admin:
            admin.accounts.add_user("officer", "officer", password := secrets.token_hex(12))
        await self._wait_for("the brokers", lambda: asyncio.to_thread(self.brokers.are_whole))
        for host in self.network.hosts:
            host.start()
        await self._wait_for("a standby", self._has_a_standby)
        await self._wait_for("signing in", lambda: self.officer.sign_in("officer", password))
        await self._wait_for("the start", self._is_whole)
        await self._close_alarms(lambda _: True)
        await stack.enter_async_context(in_background(self.officer.keep_looking()))

    async def trial(self, name: str, chance: random.Random) -> Trial:
        """`name` may be "none", to measure the site at peace."""
        rested = sorted(self.sleepers, key=lambda sleeper: sleeper.resumed_s)[: 2 * ARRESTS]
        arrested, statuses = chance.sample(rested, ARRESTS), await self._statuses()
        hosts = sorted(
            self.network.hosts, key=lambda host: not statuses.get(host.name, peers.Status()).acting
        )
        self.officer.longest_gap_s, self.officer.signed_out = 0, 0
        for sleeper in arrested:
            sleeper.stop_breathing()
        await asyncio.sleep(chance.uniform(0, 12))  # the alarm is due after 11 to 15 s
        began_s = time.monotonic()
        if fault := FAULTS.get(name):
            cause = fault.cause(Target(self.brokers, hosts[0], hosts[1], self.pager, chance))
            with ExitStack() as stack:
                await asyncio.to_thread(stack.enter_context, cause)  # the sensors must go on answering
                await asyncio.sleep(chance.uniform(*fault.lasts_s))
        ended_s = time.monotonic()

        async def all_paged() -> bool:
            self.brokers.revive()
            return all(map(self._alarms, arrested))

        await _until(all_paged, LOST_S)
        for sleeper in arrested:
            sleeper.breathe()
        paged = sum(bool(self._alarms(sleeper)) for sleeper in arrested)
        await self._wait_for(
            f"the recovery from {name}, in which {paged} of {ARRESTS} arrests were paged",
            lambda: self._is_whole(arrested),
        )
        whole_s, alarms = time.monotonic() - ended_s, [self._alarms(sleeper) for sleeper in arrested]
        paged_s = [min(ids.values(), default=None) for ids in alarms]
        self._known |= {id for ids in alarms for id in ids}
        life = {page.data["id"] for page in self.pager.pages if page.data["life"]}
        false_alarms, self._known = len(life - self._known), self._known | life
        return Trial(
            name,
            ended_s - began_s,
            [at_s and at_s - sleeper.stopped_s for at_s, sleeper in zip(paged_s, arrested, strict=True)],
            max([0, *(at_s - ended_s for at_s in paged_s if at_s)]),
            sum(len(ids) > 1 for ids in alarms),
            sum(map(self._was_untold, arrested)),
            false_alarms,
            await self._attend({id for ids in alarms for id in ids}),
            self.officer.signed_out,
            self._woken_pages(name, hosts[0], ended_s),
            self.officer.longest_gap_s,
            whole_s,
        )

    async def journals(self) -> tuple[int, int]:
        """The number of entries that both hosts have alike, and of life alarms that were paged and are not there."""
        first, second = (host.journal for host in self.network.hosts)

        async def alike() -> bool:
            return reader.verify(first) == reader.verify(second)

        await self._wait_for("one chain on both hosts", alike)
        raised = {entry.alarm for entry in reader.entries(second, types=["alarm.raised"])}
        return reader.verify(first).number, len(self._known - raised)

    def _alarms(self, sleeper: Sleeper) -> dict[str, float]:
        """When each id of this arrest was first paged."""
        earlier = {page.data["id"] for page in self.pager.pages if page.received_s < sleeper.stopped_s}
        pages = reversed(self.pager.raised(sleeper.cell, sleeper.stopped_s))
        mine = (
            page for page in pages if page.data["kind"] == "no_breathing" and page.data["id"] not in earlier
        )
        return {page.data["id"]: page.received_s for page in mine}

    def _woken_pages(self, fault: str, frozen: Host, woke_s: float) -> int:
        if fault not in ("freeze-alerting", "freeze-host"):
            return 0
        terms = reader.entries(frozen.journal, types=["standby.took_over"], newest=1)
        if [entry.data["host"] for entry in terms] == [frozen.name]:
            return 0
        return sum(page.host == frozen.name and page.received_s > woke_s for page in self.pager.pages)

    def _was_untold(self, sleeper: Sleeper) -> bool:
        pages = self.pager.raised(sleeper.cell, sleeper.stopped_s)
        return not any(page.received_s <= sleeper.stopped_s + TOLD_S for page in pages)

    async def _attend(self, new: set[str]) -> int:
        """Acknowledge the new alarms, for the next fault to find open. Returns how many of the last were forgotten."""
        states = await self._close_alarms(lambda id: id not in new)
        forgotten = sum(not states.get(id) for id in self._acknowledged)
        answers = await asyncio.gather(*(self._answer(id, check=False) for id in new))
        self._acknowledged = {id for id, answer in zip(new, answers, strict=True) if answer is not None}
        return forgotten

    async def _close_alarms(self, wanted: Callable[[str], bool]) -> dict[str, str | None]:
        """Returns who had acknowledged each open alarm."""
        listed: list[Any] = []

        async def read() -> bool:
            listed[:] = [await self.officer.ask("GET", "/alarms")]
            return listed[0] is not None

        await self._wait_for("the list of alarms", read)
        alarms = listed[0]["alarms"]
        await asyncio.gather(
            *(self._answer(each["id"], each["life"]) for each in alarms if wanted(each["id"]))
        )
        return {alarm["id"]: alarm["acknowledged_by"] for alarm in alarms}

    async def _answer(self, id: str, check: bool) -> Any:
        action, body = ("check", {"outcome": "real"}) if check else ("acknowledge", {})
        return await self.officer.ask("POST", f"/alarms/{id}/{action}", body)

    async def _statuses(self) -> dict[str, peers.Status]:
        addresses = {
            host.name: parse_address(self.network.status_address(host)) for host in self.network.hosts
        }
        return await peers.ask(self._session, addresses, Seal(self.network.secret))

    async def _has_a_standby(self) -> bool:
        found = (await self._statuses()).values()
        self._lacking = f"the alerting hosts say {list(found)}"
        if len({status.term for status in found}) != 1:
            return False
        ready = [status for status in found if status.in_step and status.in_touch_s]
        return sorted((status.acting, status.elected) for status in ready) == [(False, False), (True, True)]

    async def _is_whole(self, excused: list[Sleeper] | None = None) -> bool:
        self.brokers.revive()
        if not await self._has_a_standby():
            return False
        tiles = (await self.officer.ask("GET", "/cells") or {}).get("cells")
        others = {sleeper.cell for sleeper in self.sleepers if sleeper not in (excused or ())}
        unwell = [t for t in tiles or () if t["id"] in others and (t["state"] == "unknown" or t["pause_s"])]
        self._lacking = f"the console shows {unwell}"
        if not tiles or unwell:
            return False
        for group in (WORKERS, sharing.GROUP, alerting_host.GROUP):
            self._lacking = f"{group} has not settled on two members"
            if await asyncio.to_thread(self.brokers.members, group) != 2:
                return False
        self._lacking = "the hosts follow different logs"
        if any(
            len({_place(host.journal.with_name(name)) for host in self.network.hosts}) > 1 for name in _FILES
        ):
            return False
        self._lacking = "a broker is missing or behind"
        return await asyncio.to_thread(self.brokers.are_whole)

    async def _wait_for(self, what: str, condition: Callable[[], Awaitable[object]]) -> None:
        if not await _until(condition, _RECOVERY_S):
            raise Stuck(f"gave up waiting for {what}: {self._lacking}")

    def _end_processes(self) -> None:
        processes.stop([host.process for host in self.network.hosts if host.process], 10)
        others = [*(host.relay for host in self.network.hosts), self.network.balancer]
        for process in filter(None, [*others, *self.brokers.processes.values()]):
            send([process.pid] if process.poll() is None else [], signal.SIGKILL)
            process.wait()


@asynccontextmanager
async def campaign(folder: Path) -> AsyncIterator[Campaign]:
    async with AsyncExitStack() as stack:
        connector, cookies = aiohttp.TCPConnector(force_close=True), aiohttp.CookieJar(unsafe=True)
        session = aiohttp.ClientSession(
            connector=connector, cookie_jar=cookies, timeout=aiohttp.ClientTimeout(10)
        )
        started = Campaign(folder, await stack.enter_async_context(session))
        await started.start(stack)
        yield started
