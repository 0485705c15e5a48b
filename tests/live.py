"""`cellwatch run` on real Apache Kafka, with a webhook receiver, as an operator would have it."""

import asyncio
import base64
import os
import subprocess
import threading
import time
import urllib.error
import urllib.request
from contextlib import AsyncExitStack

import tomli_w
from aiohttp import web
from standardwebhooks import Webhook

from cellwatch.runtime import processes
from cellwatch.simulator.server import serve_http
from cellwatch.site.connection import connect
from cellwatch.site.model import load
from tests import needs

SECRET = "whsec_" + base64.b64encode(b"a secret for the tests alone").decode()


def cellwatch(*arguments, timeout_s=200, **options):
    """Run a command to its end."""
    command = processes.cellwatch_command(*arguments)
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout_s, check=False, **options)


def wait_until(condition, what, timeout_s=120):
    """The first true value of `condition`. The time-out only ends a hung test; it measures nothing."""
    deadline_s = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline_s, f"gave up waiting for {what}"
        time.sleep(0.2)
    return value


class Background:
    """An event loop in a thread, for the servers of a test that itself blocks."""

    def __init__(self):
        self._loop, self._stack = asyncio.new_event_loop(), AsyncExitStack()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(120)

    def enter(self, context):
        """Enter an async context, such as a simulator's `serve`, until `close`."""
        return self.run(self._stack.enter_async_context(context))

    def close(self):
        self.run(self._stack.aclose())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class LiveSite:
    def __init__(self, folder):
        self.file, self.log = folder / "site.toml", folder / "cellwatch.log"
        self.background = Background()
        self.url = f"http://127.0.0.1:{processes.free_port()}"
        self.calls = []
        """Bodies of the webhook calls whose signature the standardwebhooks library accepted."""
        self.process = None
        self._followed = {}

    def write(self, cells, **sections):
        hook = self.background.enter(serve_http(self._receive))
        site = {
            "site": {"name": "Test wing"},
            "web": {"listen": self.url.removeprefix("http://")},
            "kafka": {"partitions": 2},
            "cells": cells,
            "routes": [{"kind": "webhook", "url": hook, "secret_env": "HOOK_SECRET"}],
        }
        self._document = site | sections
        self.rewrite(cells)
        os.environ["HOOK_SECRET"] = SECRET

    def rewrite(self, cells):
        self.cells = cells
        self.file.write_text(tomli_w.dumps(self._document | {"cells": cells}))

    def start(self, cells, **sections):
        """Returns once every cell has a counter. `sections` replace those of the site file."""
        needs.apache_kafka()
        self.write(cells, **sections)
        self.process = self.spawn("run", self.file)
        wait_until(lambda: self.process.poll() is not None or self.get("/readyz")[0] == 200, "/readyz", 200)
        assert self.process.poll() is None

    def spawn(self, *arguments):
        with self.log.open("ab") as log:
            return processes.spawn(processes.cellwatch_command(*arguments), log)

    def get(self, path):
        """The status and the text; status 0 if nothing listens."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            with opener.open(self.url + path, timeout=10) as answer:
                return answer.status, answer.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def bus(self):
        return connect(load(self.file))

    def records(self, topic, cell=None):
        """All that has been read of a topic so far. The first call may be too soon for any: use `wait_until`."""
        if topic.name not in self._followed:
            self._followed[topic.name] = (self.bus().inbox([topic.name], start="beginning"), [])
        inbox, records = self._followed[topic.name]
        while batch := inbox.poll(0.05):
            records += batch
        return [record for record in records if cell is None or record.cell == cell]

    def raised(self, cell, kind):
        """The data of each `alarm.raised` call for a cell and kind."""
        raised = [call["data"] for call in self.calls if call["type"] == "alarm.raised"]
        return [data for data in raised if (data["cell"], data["kind"]) == (cell, kind)]

    def role_process_id(self, role):
        started = [line for line in self.log.read_text().splitlines() if f"started {role}, process" in line]
        return int(started[-1].split()[-1])

    def close(self):
        for inbox, _ in self._followed.values():
            inbox.close()
        if self.process:
            processes.stop([self.process], 25)
        self.background.close()
        if self.log.exists():
            print(self.log.read_text()[-8000:])

    async def _receive(self, request):
        self.calls.append(Webhook(SECRET).verify(await request.read(), dict(request.headers)))
        return web.Response()
