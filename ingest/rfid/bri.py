"""A portable reader, such as the Intermec IP30, that speaks the Basic Reader Interface (BRI) on a serial port."""

import asyncio
import math
import re
from collections.abc import Sequence
from contextlib import aclosing

from ingest.adapter import Publish, Source, by_device, side_by_side
from ingest.rfid.beds import FRAME_S, Beds, Read, TagConfig, reader_reporter
from ingest.serial_port import Baud, Down, Lines, Opened, Port, Send, port_claim, watch_port
from schemas.records import SECOND_US, now_us

# The channel lets the hopping be taken out. A reader that does not know the word gets the order without it.
_ORDERS = (
    b"READ EPCID TIME RSSI ANTENNA CHANNEL REPORT=EVENT\r\n",
    b"READ EPCID TIME RSSI ANTENNA REPORT=EVENT\r\n",
)
_STOP, _POLL = b"READ STOP\r\n", b"READ POLL\r\n"  # left to itself, the reader gives a whole batch one time
_POLL_S = 0.025
_SILENT_S = 4
_ASK_AGAIN_US = SECOND_US
_NONSENSE_US = 4 * SECOND_US
_IDLE_US = 10 * SECOND_US
_NUMBER = r"-?\d{1,9}(?:\.\d{1,6})?"
_TAG = re.compile(
    rf"(?:OK>\s*)?(?:EVT:\s*TAG\s+)?H([0-9A-F]{{4,124}})\s+(\d{{1,15}})\s+({_NUMBER})\s+(\d{{1,2}})(?:\s+({_NUMBER}))?",
    re.IGNORECASE,
)


class BriConfig(TagConfig):
    port: Port
    baud: Baud = 115_200

    def device(self) -> str:
        return port_claim(self.port)


Sources = Sequence[Source[BriConfig]]


def parse(line: bytes) -> Read | None:
    """None for a line that is not a read. The fields come in the order in which they were asked for."""
    match = _TAG.fullmatch(line.decode("latin-1").strip())
    if match is None:
        return None
    epc, time_ms, rssi, antenna, channel = match.groups()
    return Read(
        epc.lower(), 1000 * int(time_ms), int(antenna), float(rssi), channel=float(channel or math.nan)
    )


async def watch_ports(sources: Sources, publish: Publish) -> None:
    await side_by_side(_watch(served, publish) for served in by_device(sources))


async def _watch(sources: Sources, publish: Publish) -> None:
    config, talk = sources[0].config, _Talk(sources, publish)
    polling = asyncio.create_task(talk.poll())
    try:
        async with aclosing(
            watch_port(config.port, config.baud, silence_s=_SILENT_S, farewell=_STOP)
        ) as events:
            async for event in events:
                match event:
                    case Opened(time_us, send):
                        talk.begin(send, time_us)
                    case Lines(time_us, lines):
                        talk.take(lines, time_us)
                    case Down(_, cause):
                        talk.report("offline", cause)
    finally:
        polling.cancel()


class _Talk:
    def __init__(self, sources: Sources, publish: Publish) -> None:
        self._sources, self._publish = sources, publish
        self.report = reader_reporter(sources, publish)
        self._send: Send = lambda _: None
        self._beds, self._orders = Beds(sources, 0), 0
        self._asked_us = self._ordered_us = self._read_us = self._sense_us = self._flushed_us = 0

    def begin(self, send: Send, time_us: int) -> None:
        self._send, self._beds, self._sense_us, self._orders = send, Beds(self._sources, time_us), time_us, 0
        self._order(time_us)

    async def poll(self) -> None:
        while True:
            await asyncio.sleep(_POLL_S)
            if abs(now_us() - self._asked_us) > _ASK_AGAIN_US:
                self._asked_us = now_us()
                self._send(_POLL)

    def take(self, lines: list[bytes], time_us: int) -> None:
        for line in lines:
            if read := parse(line):
                self._beds.add(read, time_us)
                self._sense_us = self._read_us = time_us
            elif line.rstrip().endswith(b"OK>"):
                self._sense_us, self._asked_us = time_us, 0
            elif line.startswith(b"ERR") and self._read_us <= self._ordered_us and not self._orders:
                self._orders = 1
                self._order(time_us)
            elif line.replace(b" ", b"") == b"EVT:RESET":
                self._order(time_us)
        if abs(time_us - max(self._read_us, self._ordered_us)) > _IDLE_US:
            self._order(time_us)
        if abs(time_us - self._flushed_us) >= FRAME_S * SECOND_US:
            self._flushed_us = time_us
            if time_us - self._sense_us > _NONSENSE_US:
                self.report("fault", "what arrives is not BRI. Check the baud rate")
                return
            for frame in self._beds.flush(time_us):
                self._publish(frame)

    def _order(self, time_us: int) -> None:
        self._ordered_us = self._asked_us = time_us
        self._send(_STOP + _ORDERS[self._orders])
