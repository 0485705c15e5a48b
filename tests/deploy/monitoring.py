"""A real Prometheus and Alertmanager on loopback, run from the shipped files with only the addresses changed."""

import json
import re
import shutil
import urllib.parse
import urllib.request
from collections import defaultdict

from aiohttp import web

from cellwatch.runtime import processes
from cellwatch.simulator.server import serve_http
from tests import needs
from tests.deploy.shipped import DEPLOY
from tests.live import Background


class Monitoring:
    def __init__(self, folder):
        self._programs = needs.tool("prometheus"), needs.tool("prometheus-alertmanager", "alertmanager")
        self._folder, self._background, self._processes = folder, Background(), []
        self._prometheus, self._alertmanager = (f"127.0.0.1:{processes.free_port()}" for _ in range(2))
        self.paged = defaultdict(set)
        """The names of the alerts that each of Alertmanager's receivers has been sent."""

    def scrape(self, target):
        folder, receivers = self._folder, self._background.enter(serve_http(self._receive))
        routing = (DEPLOY / "alertmanager" / "alertmanager.yml").read_text()
        (folder / "alertmanager.yml").write_text(
            re.sub(r"http://(\w+)\.invalid/", rf"{receivers}\1", routing)
        )
        (folder / "token").write_text("none is needed on loopback")
        (folder / "prometheus.yml").write_text(
            (DEPLOY / "prometheus" / "prometheus.yml")
            .read_text()
            .replace("alerting:8080", target)
            .replace("alertmanager:9093", self._alertmanager)
            .replace("/secrets/scrape-token", "token")
        )
        shutil.copy(DEPLOY / "prometheus" / "rules.yml", folder)
        prometheus, alertmanager = self._programs
        self._spawn(
            alertmanager, "alertmanager", self._alertmanager, "--storage.path=am", "--cluster.listen-address="
        )
        self._spawn(prometheus, "prometheus", self._prometheus, "--storage.tsdb.path=tsdb")

    def ask(self, path, **query):
        """The data of an answer of Prometheus's API. A query that it refuses raises."""
        url = f"http://{self._prometheus}/api/v1/{path}?{urllib.parse.urlencode(query)}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=60) as answer:
            return json.load(answer)["data"]

    def close(self):
        processes.stop(self._processes, 10)
        self._background.close()
        for log in self._folder.glob("*.log"):
            print(log.read_text()[-2000:])

    def _spawn(self, program, name, address, *flags):
        command = [program, f"--config.file={name}.yml", f"--web.listen-address={address}", *flags]
        with (self._folder / f"{name}.log").open("wb") as log:
            self._processes.append(processes.spawn(command, log, self._folder))

    async def _receive(self, request):
        self.paged[request.path[1:]] |= {
            alert["labels"]["alertname"] for alert in (await request.json())["alerts"]
        }
        return web.Response()
