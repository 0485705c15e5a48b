"""Host name look-ups that a dead name or a dead DNS server cannot hold up.

The system's look-up blocks, and asyncio runs it in a small pool of threads that a few dead names fill. Here each name
has a thread of its own, and while that gives no answer the last good one is used.
"""

import asyncio
import ipaddress
import json
import logging
import socket
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from cellwatch.runtime.files import write_whole

log = logging.getLogger(__name__)

_PATIENCE_S = 0.25  # for a new answer, when there is an old one
_FRESH_S = 5.0


class Names:
    def __init__(self, memory_file: Path | None = None, outlast_removal: bool = False) -> None:
        """`memory_file` keeps the addresses for a start during an outage.

        With `outlast_removal` an address is kept even if DNS says that its name does not exist. That suits a
        pager, but not a sensor: its old address may by now belong to the one in another cell.
        """
        self._system, self._memory_file, self._outlast_removal = (
            socket.getaddrinfo,
            memory_file,
            outlast_removal,
        )
        self._lock = threading.Lock()
        self._asked: dict[str, tuple[Future[None], float]] = {}
        self._addresses = self._remembered()
        self._failing: set[str] = set()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """By the running loop, and by every library in this process that uses `socket`."""
        loop = asyncio.get_running_loop()
        socket.getaddrinfo, vars(loop)["getaddrinfo"] = self.look_up, self.look_up_async
        try:
            yield
        finally:
            socket.getaddrinfo = self._system
            del vars(loop)["getaddrinfo"]

    def look_up(self, host: Any, port: Any, *options: Any, **named: Any) -> Any:
        """As `socket.getaddrinfo`."""
        if not _is_name(host):
            return self._system(host, port, *options, **named)
        answer, patience_s = self._ask(host)
        wait([answer], patience_s)
        return self._entries(host, answer, port, *options, **named)

    async def look_up_async(self, host: Any, port: Any, **named: Any) -> Any:
        if not _is_name(host):
            return self._system(host, port, **named)
        answer, patience_s = self._ask(host)
        waited = asyncio.wrap_future(answer)
        waited.add_done_callback(lambda done: done.exception())  # `_entries` raises it, if it matters
        await asyncio.wait([waited], timeout=patience_s)
        return self._entries(host, answer, port, **named)

    def _ask(self, host: str) -> tuple[Future[None], float | None]:
        """The look-up under way, and how long to wait for it."""
        with self._lock:
            answer, asked_s = self._asked.get(host, (None, 0.0))
            age_s = time.monotonic() - asked_s
            if answer is None or (answer.done() and (answer.exception() or age_s > _FRESH_S)):
                answer, age_s = Future[None](), 0
                answer.set_running_or_notify_cancel()
                self._asked[host] = answer, time.monotonic()
                threading.Thread(target=self._resolve, args=(host, answer), name="dns", daemon=True).start()
        return answer, max(0, _PATIENCE_S - age_s) if host in self._addresses else None

    def _resolve(self, host: str, answer: Future[None]) -> None:
        try:
            found = self._system(host, None, 0, socket.SOCK_STREAM)
        except Exception as error:
            if getattr(error, "errno", None) == socket.EAI_NONAME and not self._outlast_removal:
                self._addresses.pop(host, None)
            if host in self._addresses and host not in self._failing:
                log.warning("a host name cannot be looked up (%s); using its last address", error)
            self._failing.add(host)
            answer.set_exception(error)
            return
        addresses = [_address_of(entry[4]) for entry in found]
        is_new = set(addresses) != set(self._addresses.get(host, ()))
        self._addresses[host] = addresses
        self._failing.discard(host)
        if is_new and self._memory_file:
            with suppress(OSError):
                write_whole(self._memory_file, json.dumps({"version": 1, "addresses": dict(self._addresses)}))
        answer.set_result(None)

    def _entries(self, host: str, answer: Future[None], port: Any, *options: Any, **named: Any) -> list[Any]:
        entries = []
        for address in self._addresses.get(host, ()):
            with suppress(socket.gaierror):  # of another family
                entries += self._system(address, port, *options, **named)
        if not entries:
            raise (answer.done() and answer.exception()) or socket.gaierror(
                socket.EAI_NONAME, "No such address"
            )
        return entries

    def _remembered(self) -> dict[str, list[str]]:
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            if self._memory_file:
                saved = json.loads(self._memory_file.read_bytes())["addresses"]
                return {
                    host: [str(ipaddress.ip_address(one)) for one in found] for host, found in saved.items()
                }
        return {}


def _address_of(socket_address: tuple[Any, ...]) -> str:
    scope = socket_address[3] if len(socket_address) > 3 else 0
    return f"{socket_address[0].partition('%')[0]}%{scope}" if scope else str(socket_address[0])


def _is_name(host: object) -> bool:
    if not isinstance(host, str) or not host:
        return False
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return True
    return False


def names_for(role: str, data_dir: Path) -> Names:
    return Names(data_dir / "addresses.json", outlast_removal=True) if role == "alerting" else Names()
