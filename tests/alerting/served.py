"""The whole role in this process, on real sockets, with the bus in memory."""

import asyncio
import math
import queue
import threading
import time
from contextlib import asynccontextmanager, suppress

import aiohttp
from aiohttp import web

from alerting import role
from alerting.access.accounts import Accounts
from alerting.config import Config, Web
from alerting.runtime.clock import Clock
from alerting.service import AlertService
from alerting.sinks.kinds import build_sinks
from cellwatch.runtime.processes import free_port
from cellwatch.simulator.server import in_background, serve_http
from schemas.codec import Codec
from schemas.topics import key_of, topic_of
from tests.alerting.rig import wing


class MemoryInbox:
    def __init__(self, bus, topics, keep):
        self.bus, self.topics, self.keep, self.queue = bus, topics, keep, queue.SimpleQueue()

    def poll(self, timeout_s):
        records = []
        with suppress(queue.Empty):
            records.append(self.queue.get(timeout=min(timeout_s, 0.1)))
            while True:
                records.append(self.queue.get_nowait())
        return records

    def commit(self):
        self.bus.commits += 1

    def close(self):
        self.bus.inboxes.remove(self)


class MemoryBus:
    """Its own outbox. What is sent goes through the codec, as it would on Kafka."""

    def __init__(self):
        self.outbox, self.inboxes, self.sent, self.commits = self, [], [], 0
        self.up = threading.Event()
        self.up.set()
        self._codec = Codec()

    def connect(self):
        self.up.wait()
        return self

    def inbox(self, topics, group=None, start="end", keep=None):
        self.inboxes.append(MemoryInbox(self, topics, keep))
        return self.inboxes[-1]

    def send(self, record, partition=None):
        self.sent.append(self._codec.decode(self._codec.encode(record)))

    def flush(self, timeout_s):
        return self.up.is_set()

    def deliver(self, record):
        for inbox in list(self.inboxes):
            if topic_of(record) in inbox.topics and (inbox.keep is None or inbox.keep(key_of(record))):
                inbox.queue.put(record)


class SkippingClock(Clock):
    """The real clock, plus whatever the test has skipped."""

    skipped_s = 0
    offset_s = 0
    """Of the time of day alone, since a steady clock is never set back."""
    _stopped_us = _stopped_s = None

    def stand_still(self):
        """From here on only skipping moves it, however slow the machine."""
        self._stopped_us, self._stopped_s = super().now_us(), float(math.ceil(super().steady_s()))

    def now_us(self):
        return (self._stopped_us or super().now_us()) + round((self.skipped_s + self.offset_s) * 1e6)

    def steady_s(self):
        return (self._stopped_s or super().steady_s()) + self.skipped_s


async def eventually(condition, what="the condition", timeout_s=60):
    """The first true value. The time-out only ends a hung test; it measures nothing."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        await asyncio.sleep(0.02)
    return value


class Receiver:
    """Keeps each request as (headers, body), and answers with `status`; None hangs."""

    def __init__(self, status=200):
        self.status, self.requests, self.accepted = status, [], []

    async def _handle(self, request):
        seen = dict(request.headers), await request.read()
        self.requests.append(seen)
        status = self.status(seen[1]) if callable(self.status) else self.status
        if status is None:
            await asyncio.Event().wait()
        if 200 <= status < 300:
            self.accepted.append(seen)
        return web.Response(status=status, headers={"Location": "/elsewhere"})

    @asynccontextmanager
    async def listening(self, port=0):
        async with serve_http(self._handle, port) as self.url:
            yield self


class Served:
    def __init__(self, folder, units=None, routes=(), web=None, **sections):
        listen = {"listen": f"127.0.0.1:{free_port()}"} | (web or {})
        self.config = Config("North wing", folder, units or wing(2), Web(**listen), routes, **sections)
        self.url, self.clock, self.bus = self.config.web.url, SkippingClock(), MemoryBus()
        self.accounts = Accounts(self.config.accounts_file, self.clock)
        self._tokens = {}

    @asynccontextmanager
    async def running(self):
        self.service, started = (
            AlertService(self.config, build_sinks(self.config), self.clock),
            asyncio.Event(),
        )
        async with (
            in_background(role.serve(self.service, self.bus.connect, started.set)),
            aiohttp.ClientSession(cookie_jar=aiohttp.CookieJar(unsafe=True)) as self.client,
        ):
            await eventually(started.is_set, "the role")
            await eventually(lambda: len(self.bus.inboxes) >= 4 or not self.bus.up.is_set(), "its inboxes")
            yield self
        await eventually(lambda: not self.bus.inboxes, "the inboxes to close")

    async def skip(self, seconds):
        """Not in the middle of a write, which would look like a disk that hangs."""
        await eventually(lambda: self.service.journal._busy_since_s is None)
        self.clock.skipped_s += seconds

    def bearer(self, role):
        if role not in self._tokens:
            self._tokens[role] = self.accounts.add_token(f"{role} token", role)
        return {"Authorization": f"Bearer {self._tokens[role]}"}

    async def call(self, method, path, body=None, role="officer", **options):
        """The status, and the answer's JSON or text."""
        headers = (self.bearer(role) if role else {}) | options.pop("headers", {})
        url = f"{self.url}/api/v1{path}"
        async with self.client.request(method, url, json=body, headers=headers, **options) as answer:
            return answer.status, await (
                answer.json() if answer.content_type == "application/json" else answer.text()
            )

    async def open_alarm(self, record):
        self.bus.deliver(record)
        return await eventually(lambda: self.service.lifecycle.case_of(record.id), "the alarm")
