"""Runs the local broker and every role, and restarts whatever dies or stalls."""

import logging
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from cellwatch.bus.broker import Broker, sole_use
from cellwatch.roles import STOP_WITHIN_S
from cellwatch.runtime import processes
from cellwatch.runtime.liveness import can_touch, liveness_file
from cellwatch.site.model import Site
from schemas.errors import InputError

log = logging.getLogger(__name__)

_STALL_S = 10.0  # with the restart, this keeps an alarm within 20 s of its time
_START_S = 90.0  # imports on a busy machine
_SETTLED_S = 30.0  # a role that has lasted this long did start: its end is a crash, not a bad setting
_LONGEST_PAUSE_S = 5.0  # between starts of a role that keeps ending
_BAD_INPUT = 2


class _Child:
    def __init__(self, site: Site, site_file: Path, role: str) -> None:
        self._site, self._role = site, role
        self._command = processes.cellwatch_command("run", site_file, "--role", role)
        self._failures, self._has_run = 0, False
        self._start()

    def _start(self) -> None:
        self.process = processes.spawn(self._command)
        log.info("started %s, process %d", self._role, self.process.pid)
        self._liveness_file = liveness_file(self._site.site.data_dir, self.process.pid)
        self._started_s = self._progress_s = self._looked_s = time.monotonic()
        self._touched_ns: int | None = None
        self._restart_s: float | None = None

    def tend(self) -> None:
        now_s, status = time.monotonic(), self.process.poll()
        if status is None:
            self._watch_progress(now_s)
        elif self._restart_s is None:
            if status == _BAD_INPUT and not self._has_run:
                raise InputError(f"the {self._role} role cannot start, for the cause given above")
            self._liveness_file.unlink(missing_ok=True)
            self._failures = self._failures + 1 if now_s - self._started_s < _SETTLED_S else 0
            self._restart_s = now_s + min(self._failures / 2, _LONGEST_PAUSE_S)
            log.error("%s ended with status %d; starting it again", self._role, status)
        elif now_s >= self._restart_s:
            self._start()

    def _watch_progress(self, now_s: float) -> None:
        try:
            touched_ns = self._liveness_file.stat().st_mtime_ns
            if touched_ns != self._touched_ns:  # only a change counts, so setting the clock does no harm
                self._touched_ns, self._progress_s = touched_ns, now_s
                self._has_run |= now_s - self._started_s > _SETTLED_S
        except OSError:
            if not can_touch(self._site.site.data_dir):  # a full disk must not look like a stall
                self._progress_s = now_s
        if now_s - self._looked_s > _STALL_S / 2:  # we were stopped too, so the role had no chance
            self._progress_s = now_s
        self._looked_s = now_s
        if now_s - self._progress_s > (_START_S if self._touched_ns is None else _STALL_S):
            log.error("%s has made no progress for %.0f s; killing it", self._role, now_s - self._progress_s)
            self.process.kill()
            self._progress_s = now_s


def supervise(site: Site, site_file: Path, roles: Sequence[str], with_broker: bool) -> None:
    """Returns after SIGINT or SIGTERM, with every child gone.

    The roles start before the broker, so that people are told if it never does, and they stop before it.
    """
    processes.end_on_sigterm()
    children: list[_Child] = []
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        if with_broker:
            stack.enter_context(sole_use(site.site.data_dir))
        after_the_roles = stack.enter_context(ExitStack())
        stack.callback(lambda: processes.stop((child.process for child in children), STOP_WITHIN_S + 1))
        for role in roles:
            children.append(_Child(site, site_file, role))
        broker = Broker(site.site.data_dir, site.kafka.local_auth) if with_broker else None
        if broker:
            after_the_roles.enter_context(closing(broker))
        while True:
            time.sleep(0.2)
            if broker:
                broker.keep_running()
            for child in children:
                child.tend()
    log.info("stopped")
