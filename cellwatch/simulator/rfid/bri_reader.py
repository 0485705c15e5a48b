"""A portable reader on a pseudo-terminal. It answers each poll with the reads since the last."""

import asyncio
import os
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from cellwatch.simulator.rfid.llrp_reader import Playback
from cellwatch.simulator.terminal import pseudo_terminal


class BriReader:
    def __init__(self, playback: Playback, knows_channel: bool = True) -> None:
        self._playback, self._knows_channel = playback, knows_channel
        self._start_s, self._polled_s = time.monotonic(), 0.0
        self._fields: list[str] = []

    def answer(self, command: str) -> str:
        now_s, words = time.monotonic() - self._start_s, command.upper().split()
        reads, self._polled_s = self._playback(self._polled_s, now_s), now_s
        if reads is None:
            return ""
        lines = []
        if words == ["READ", "POLL"]:
            for time_s, values, epc in (
                zip(reads.times_s, reads.values, reads.epcs, strict=True) if self._fields else ()
            ):
                shown = {"EPCID": f"H{epc.upper()}", "TIME": int(1000 * time_s), "RSSI": int(values[0])}
                shown |= {"CHANNEL": int(values[3]), "ANTENNA": int(values[5])}
                lines.append("EVT:TAG " + " ".join(str(shown[name]) for name in self._fields))
        elif words == ["READ", "STOP"]:
            self._fields = []
        elif (
            words[:1] == ["READ"]
            and words[-1] == "REPORT=EVENT"
            and (self._knows_channel or "CHANNEL" not in words)
        ):
            self._fields = words[1:-1]
        else:
            lines = ["ERR"]
        return "".join(f"{line}\r\n" for line in [*lines, "OK>"])

    @asynccontextmanager
    async def plugged_in(self) -> AsyncIterator[str]:
        """Yields the port's path."""
        loop, rest = asyncio.get_running_loop(), b""

        def attend() -> None:
            nonlocal rest
            with suppress(OSError):
                *commands, rest = (rest + os.read(terminal.descriptor, 4096)).split(b"\n")
                terminal.send("".join(self.answer(order.decode("latin-1")) for order in commands).encode())

        with pseudo_terminal() as terminal:
            loop.add_reader(terminal.descriptor, attend)
            try:
                yield str(terminal.path)
            finally:
                loop.remove_reader(terminal.descriptor)
