"""Two hosts, each a `cellwatch run` with every role, and the network between them."""

import base64
import os
import re
import secrets
import shutil
import signal
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import tomli_w

from benchmarks.campaign.cluster import Brokers, Ports
from cellwatch.runtime import processes

NAMES = {"a": "127.0.0.2", "b": "127.0.0.3"}
BALANCER = Path(__file__).parents[2] / "deploy" / "standby" / "haproxy.cfg"
_RELAYS = """\
global
 maxconn 500
 nbthread 1
defaults
 mode tcp
 timeout connect 30s
 timeout client 1h
 timeout server 1h
"""


def _haproxy(config: Path, log: Path) -> processes.Process:
    with log.open("ab") as output:
        return processes.spawn(
            [shutil.which("haproxy") or "/usr/sbin/haproxy", "-db", "-f", str(config)], output
        )


class Host:
    """All its traffic with Kafka, the other host and the consoles passes through a relay, which can be frozen.

    Sensors and pagers stay in reach. That is the harder case, since a host that is cut off can then do harm.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self.name, self.folder = name, folder / name
        self.site_file, self.journal = self.folder / "site.toml", self.folder / "var" / "journal.sqlite"
        self.process: processes.Process | None = None
        self.relay: processes.Process | None = None
        self.folder.mkdir()

    def connect(self, routes: Mapping[str, str]) -> None:
        listens = (f"listen r{n}\n bind {at}\n server s {to}\n" for n, (at, to) in enumerate(routes.items()))
        (self.folder / "relay.cfg").write_text(_RELAYS + "".join(listens))
        self.relay = _haproxy(self.folder / "relay.cfg", self.folder / "relay.log")

    def start(self) -> None:
        with (self.folder / "cellwatch.log").open("ab") as log:
            self.process = processes.spawn(
                processes.cellwatch_command("run", self.site_file, "--host", self.name), log
            )

    def role(self, role: str) -> int:
        started = re.findall(rf"started {role}, process (\d+)", (self.folder / "cellwatch.log").read_text())
        return int(started[-1])

    def process_ids(self) -> list[int]:
        assert self.process
        pid = self.process.pid
        return [pid, *map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())]


def send(process_ids: list[int], number: signal.Signals) -> None:
    for process_id in process_ids:
        with suppress(ProcessLookupError):
            os.kill(process_id, number)


class Network:
    def __init__(self, folder: Path, ports: Ports) -> None:
        self._folder = folder
        self.hosts = [Host(folder, name) for name in NAMES]
        self._console, self._status, self._peer, self._front = (ports.take() for _ in range(4))
        self.url = f"http://127.0.0.1:{self._front}"
        self.secret = secrets.token_hex(32)
        self.balancer: processes.Process | None = None

    def status_address(self, host: Host) -> str:
        """Past the relay."""
        return f"{NAMES[host.name]}:{self._status}"

    def lay_out(self, brokers: Brokers, cells: list[dict[str, object]], pager_url: str) -> None:
        outer = {name: address.replace("127.0.0.", "127.0.1.") for name, address in NAMES.items()}
        os.environ["STANDBY_SECRET"] = self.secret
        os.environ["HOOK_SECRET"] = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        for host, other in (self.hosts, self.hosts[::-1]):
            own, relays = NAMES[host.name], brokers.relays[host.name]
            inward = {f"{outer[host.name]}:{port}": f"{own}:{port}" for port in (self._console, self._status)}
            host.connect(relays | inward | {f"{own}:{self._peer}": f"{outer[other.name]}:{self._status}"})
            peers = {host.name: self.status_address(host), other.name: f"{own}:{self._peer}"}
            site = {
                "site": {"name": "Campaign (simulated)"},
                "web": {"listen": f"{own}:{self._console}"},
                "kafka": {"bootstrap": ",".join(relays), "partitions": 2},
                "standby": {"secret_env": "STANDBY_SECRET", "hosts": peers},
                "alarms": {"resound_s": 600},
                "cells": cells,
                "routes": [{"kind": "webhook", "url": pager_url + host.name, "secret_env": "HOOK_SECRET"}],
            }
            host.site_file.write_text(tomli_w.dumps(site))
        os.environ.update(
            CONSOLE_LISTEN=f"127.0.0.1:{self._front}",
            CONSOLE_PORT=str(self._console),
            STANDBY_PORT=str(self._status),
            HOST_A=outer["a"],
            HOST_B=outer["b"],
        )
        self.balancer = _haproxy(BALANCER, self._folder / "balancer.log")
