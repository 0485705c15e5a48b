"""One of several alerting hosts: it follows the logs all the time, and runs the service while it is the one."""

import asyncio
import logging
import time
import uuid
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, suppress
from functools import partial

from alerting.access import accounts
from alerting.alarms.findings import Finding
from alerting.config import Config
from alerting.errors import Unavailable
from alerting.journal import layout
from alerting.journal.writer import Journal
from alerting.runtime.database import KeptFile
from alerting.runtime.membership import keep_seat
from alerting.standby import peers
from alerting.standby.fence import Fence
from alerting.standby.replica import Claim, Term
from alerting.standby.replicator import Replicator
from alerting.standby.section import StandbySection
from alerting.standby.succession import Succession
from schemas.bus import Coordination, Group, Seat
from schemas.sections import HostPort
from schemas.topics import ACCOUNTS_LOG, JOURNAL_LOG

log = logging.getLogger(__name__)

GROUP = "cellwatch-alerting-hosts"
_TICK_S = 0.1
_ASK_S = 0.5
_REPLICATE_S = 2.0  # then an answer to staff rests on this host's disk alone, as on a site with one host
_HAND_OVER_S = 1.0
_IN_STEP_S = 10.0
_MISSED_S = 60.0  # a standby's restart is not worth an alarm


class Host:
    def __init__(self, config: Config, section: StandbySection, name: str, bus: Coordination) -> None:
        section.check_host(name)
        self.name, self._bus, self._seal = name, bus, section.seal()
        self._address = HostPort(config.web.listen.host, section.hosts[name].port)
        self._others = {host: address for host, address in section.hosts.items() if host != name}
        self._rules = rules = Succession(name, time.monotonic())
        self._ready: set[str] = set()
        self._ready_s = dict.fromkeys(self._others, time.monotonic())
        self._journal, self._accounts = self._replicators = [
            Replicator(file, topic, name, self._seal, bus, lambda: rules.acting)
            for file, topic in (
                (KeptFile(config.journal_file, layout.MIGRATIONS, wal=True), JOURNAL_LOG),
                (KeptFile(config.accounts_file, accounts.MIGRATIONS), ACCOUNTS_LOG),
            )
        ]
        self._rejoin = asyncio.Event()
        self._is_isolated = True
        self._written_s = 0.0

    async def run(self, act: Callable[[Fence], Awaitable[None]], on_progress: Callable[[], None]) -> None:
        """Until cancelled. `act` runs the service, and is cancelled when the term ends."""
        async with (
            peers.answering(self.name, self._address, self._seal, self._status),
            self._replicating(),
            _beside(self._keep_seat()),
            _beside(self._keep_asking()),
        ):
            while True:
                log.info("standing by as %s", self.name)
                await self._stand_by(on_progress)
                await self._lead(act, on_progress)

    def attach(self, journal: Journal) -> None:
        """Make the journal of a new term wait for the log."""
        journal.replicated = self._replicated
        journal.record("standby.took_over", host=self.name, alone=not self._has_the_term())

    def findings(self) -> Iterator[Finding]:
        """Without Kafka no host is ready, and that has its own alarm."""
        now_s = time.monotonic()
        for host, ready_s in self._ready_s.items():
            if now_s - ready_s > _MISSED_S:
                detail = f"The standby {host} could not take over: it is down, or does not reach Kafka."
                yield Finding("standby_down", "medium", detail, sensor=host)

    async def _stand_by(self, on_progress: Callable[[], None]) -> None:
        while True:
            now_s = await self._tick(on_progress)
            self._claim_if_elected(now_s)
            if self._has_the_term():
                return
            if self._rules.should_begin_alone(self._journal.term, now_s):
                log.warning("no host is acting, and Kafka cannot settle which should; acting alone")
                if self._journal.claim is None:
                    self._rules.acting = True
                    self._rejoin.set()
                return

    async def _lead(self, act: Callable[[Fence], Awaitable[None]], on_progress: Callable[[], None]) -> None:
        log.info("%s takes over", self.name)
        term, self._rules.acting = self._journal.term, True
        fence = Fence(
            lambda: self._journal.term == term and self._rules.may_act(time.monotonic()),
            lambda: self._journal.settled_s >= self._written_s,
        )
        try:
            async with _beside(act(fence)) as service:
                try:
                    await self._hold(term, service, on_progress)
                except asyncio.CancelledError:
                    fence.over = bool(self._ready)  # the last host to stop must still be able to say so
                    raise
                fence.over = True
        finally:
            fence.over = True
            await self._settled(time.monotonic(), _HAND_OVER_S)
            self._rules.acting = False
        if self._journal.term == term or not self._has_the_term():
            self._journal.claim = None
        if not self._rules.should_claim(time.monotonic()) and self._journal.term.id is not None:
            log.warning("%s is no longer the acting host", self.name)
            self._rejoin.set()

    async def _hold(self, term: Term, service: asyncio.Future[None], on_progress: Callable[[], None]) -> None:
        while self._journal.term == term and not service.done():
            now_s = await self._tick(on_progress)
            if self._rules.should_stop(term, now_s):
                return
            self._claim_if_elected(now_s)

    def _claim_if_elected(self, now_s: float) -> None:
        claim, term = self._journal.claim, self._journal.term
        if self._has_the_term():
            return
        if not self._rules.should_claim(now_s):
            self._journal.claim = None
        elif claim is None or claim.follows != term.id:
            self._journal.claim = Claim(uuid.uuid4().hex, term.id)

    def _has_the_term(self) -> bool:
        return self._journal.claim is not None and self._journal.claim.id == self._journal.term.id

    async def _tick(self, on_progress: Callable[[], None]) -> float:
        await asyncio.sleep(_TICK_S)
        for replicator in self._replicators:
            if replicator.refusal:
                raise replicator.refusal
        self._rules.tick(now_s := time.monotonic())
        was_isolated, self._is_isolated = self._is_isolated, self._rules.is_isolated(now_s)
        if self._is_isolated != was_isolated and (self._is_isolated or self._rules.should_rise(now_s)):
            self._rejoin.set()  # for another rank
        on_progress()
        return now_s

    def _status(self) -> peers.Status:
        now_s = time.monotonic()
        in_step = all(each.caught_up and now_s - each.settled_s < _IN_STEP_S for each in self._replicators)
        return self._rules.status(self._journal.term, in_step, now_s)

    async def _replicated(self, written_s: float) -> None:
        self._written_s = written_s
        if not await self._settled(written_s, _REPLICATE_S) and not self._rules.may_act(time.monotonic()):
            raise Unavailable("another host may have taken over")

    async def _settled(self, written_s: float, patience_s: float) -> bool:
        """A log that has been failing for longer than `patience_s` is not waited for at all."""
        while self._journal.settled_s < written_s:
            if time.monotonic() - self._journal.settled_s > patience_s:
                return False
            await asyncio.sleep(0.02)
        return True

    async def _keep_asking(self) -> None:
        async with peers.open_session() as session:
            while True:
                asked_s = time.monotonic()
                answers = await peers.ask(session, self._others, self._seal)
                self._rules.hear_peers(answers, asked_s)
                term = self._journal.term.offset
                self._ready = {
                    host
                    for host, peer in answers.items()
                    if peer.in_step and peer.in_touch_s and peer.term == term
                }
                for host, ready_s in self._ready_s.items():
                    excused = not self._status().in_touch_s and asked_s - ready_s < _MISSED_S
                    self._ready_s[host] = asked_s if host in self._ready or excused else ready_s
                await asyncio.sleep(asked_s + _ASK_S - time.monotonic())

    async def _keep_seat(self) -> None:
        def join() -> Group:
            # The acting host first, then the longest in the group: a host that returns takes nothing over.
            rank = f"{0 if self._rules.acting and not self._is_isolated else 1}-{time.time_ns():020}"
            return self._bus.group(GROUP, JOURNAL_LOG, 1, rank)

        while not (self._journal.caught_up or self._rules.acting):  # it could not take over yet
            await asyncio.sleep(_TICK_S)
        while True:
            self._rejoin.clear()
            async with _beside(keep_seat(join, self._rules.hear_group)):
                await self._rejoin.wait()
                self._rules.hear_group(Seat())

    @asynccontextmanager
    async def _replicating(self) -> AsyncIterator[None]:
        for replicator in self._replicators:
            replicator.start()
        try:
            await asyncio.to_thread(partial(self._journal.opened.wait, 5))
            yield
        finally:
            await asyncio.gather(*(asyncio.to_thread(each.stop) for each in self._replicators))


@asynccontextmanager
async def _beside(work: Awaitable[None]) -> AsyncIterator[asyncio.Future[None]]:
    """Runs `work` for as long as the context lasts, and then raises what it raised."""
    task = asyncio.ensure_future(work)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.wait([task])
        with suppress(asyncio.CancelledError):
            task.result()
