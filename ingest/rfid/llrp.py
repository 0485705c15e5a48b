"""Keeps a connection to each LLRP reader, and sets the reader up anew after every break."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress

from ingest.adapter import Publish, Source, by_device, side_by_side
from ingest.link import Link, Outage, within
from ingest.rfid.beds import FRAME_S, Beds, reader_reporter
from ingest.rfid.llrp_codec import BadMessage, Node, Splitter, decode, encode, node
from ingest.rfid.llrp_setup import (
    KEEPALIVE_S,
    ROSPEC_ID,
    Capabilities,
    LlrpConfig,
    Refused,
    add_rospec,
    read_of,
    reader_config,
)
from schemas.records import now_us
from schemas.sections import HostPort

log = logging.getLogger(__name__)

TIMEOUT_S = 4 * KEEPALIVE_S  # for a connection, an answer, or any sign of life
IDLE_S = 60  # a reader that reads no tag at all for this long is set up again, in case it has lost its orders
_PAUSE_S = 0.02  # lets reports gather, and other readers have their turn
_CONNECTED, _ROSPEC_STARTED = 1, 0

Sources = Sequence[Source[LlrpConfig]]


async def watch_readers(sources: Sources, publish: Publish) -> None:
    """A reader takes one client, so all cells that name it share one connection."""
    await side_by_side(_watch(served, publish) for served in by_device(sources))


async def _watch(sources: Sources, publish: Publish) -> None:
    address = sources[0].config.reader
    report = reader_reporter(sources, publish)
    link = Link(
        f"reader {address}",
        lambda health, cause: report(health, f"{address}: {cause}"),
        faults=(BadMessage, Refused),
    )
    while True:
        async with link.attempt():
            await Session(sources, link.working_through(publish)).run(address)


class Session:
    """One connection, from its set-up to its end."""

    def __init__(self, sources: Sources, publish: Publish) -> None:
        self._reads = 0
        self._sources, self._publish = sources, publish
        self._splitter = Splitter()
        self._beds: Beds | None = None
        self._frequencies_mhz: Sequence[float] = ()
        self._unplugged: set[int] = set()
        self._asked = 0

    async def run(self, address: HostPort) -> None:
        """Raises what ended it; returns only if the reader has been idle."""
        async with within(TIMEOUT_S):
            self._reader, self._writer = await asyncio.open_connection(*address)
        try:
            await self._set_up()
            await self._listen()
        except asyncio.CancelledError:  # nobody will be listening, so the radio should not go on
            with suppress(OSError):
                self._send(node("DELETE_ROSPEC", ROSpecID=ROSPEC_ID))
                self._send(node("CLOSE_CONNECTION"))
            raise
        finally:
            self._writer.transport.abort()

    async def _set_up(self) -> None:
        greeting = await self._wait_for(
            lambda message, _: message.first("ConnectionAttemptEvent") is not None
        )
        if any(event["Status"] for event in greeting.all("ConnectionAttemptEvent")):
            raise Refused("another program is connected to it")
        reader = Capabilities.of(await self._ask(node("GET_READER_CAPABILITIES")))
        # One cell's wrong antenna must not blind the others.
        configs = [source.config for source in self._sources if source.config.antenna <= reader.antennas]
        self._unplugged |= {source.config.antenna for source in self._sources} - {c.antenna for c in configs}
        if not configs:
            raise Refused(f"it has only {reader.antennas} antennas")
        extended = reader.is_impinj
        try:
            if extended:
                await self._ask(node("IMPINJ_ENABLE_EXTENSIONS"))
        except Refused as refusal:
            log.warning("going on without phase: %s", refusal)
            extended = False
        with suppress(Refused):  # some readers complain if there was nothing to delete
            await self._ask(node("DELETE_ROSPEC", ROSpecID=0))
        await self._ask(reader_config())
        await self._ask(add_rospec(configs, reader, extended))
        self._frequencies_mhz, self._beds = reader.frequencies_mhz, Beds(self._sources, now_us())
        self._beds.unplugged = self._unplugged
        await self._ask(node("ENABLE_ROSPEC", ROSpecID=ROSPEC_ID))

    async def _listen(self) -> None:
        assert self._beds
        loop = asyncio.get_running_loop()
        heard_s = read_s = flushed_s = loop.time()
        nudged = False
        while loop.time() - read_s < IDLE_S:
            before = self._reads
            with suppress(TimeoutError):
                async with asyncio.timeout(FRAME_S):
                    await self._receive()
                heard_s = loop.time()
            read_s = loop.time() if self._reads > before else read_s
            if not (self._reads or nudged) and loop.time() - read_s > KEEPALIVE_S:
                # Some implementations ignore the immediate trigger. One that has started refuses, harmlessly.
                self._send(node("START_ROSPEC", ROSpecID=ROSPEC_ID))
                nudged = True
            if loop.time() - heard_s > TIMEOUT_S:
                raise Outage(f"no answer within {TIMEOUT_S:g} s")
            # A reader that has fallen silent is not yet known to be gone, but its tags are not to blame.
            if loop.time() - flushed_s >= FRAME_S and loop.time() - heard_s < 2 * KEEPALIVE_S:
                flushed_s = loop.time()
                for frame in self._beds.flush(now_us()):
                    self._publish(frame)
            await asyncio.sleep(_PAUSE_S)

    def _send(self, message: Node) -> None:
        self._asked += 1
        self._writer.write(encode(message, self._asked))

    async def _ask(self, request: Node) -> Node:
        self._send(request)
        names = (f"{request.name}_RESPONSE", "ERROR_MESSAGE")
        answer = await self._wait_for(lambda message, number: message.name in names and number == self._asked)
        status = answer.first("LLRPStatus")
        if status is None or status["StatusCode"]:
            why = (
                f"status {status['StatusCode']} {status['ErrorDescription']}".strip()
                if status
                else "no status"
            )
            raise Refused(f"it refuses {request.name} ({why})")
        return answer

    async def _wait_for(self, is_it: Callable[[Node, int], bool]) -> Node:
        async with within(TIMEOUT_S):
            while True:
                for message, number in await self._receive():
                    if is_it(message, number):
                        return message

    async def _receive(self) -> list[tuple[Node, int]]:
        data = await self._reader.read(1 << 16)
        if not data:
            raise Outage("it closed the connection")
        return self.take(data, now_us())

    def take(self, data: bytes, arrived_us: int) -> list[tuple[Node, int]]:
        """Deals with what the reader sends unasked, and returns the other messages."""
        others = []
        for frame in self._splitter.push(data):
            try:
                message, number = decode(frame)
            except BadMessage:  # its length was sound, so the next message is in step again
                if self._beds is None:
                    raise
                self._beds.note_loss()
                continue
            if message.name == "RO_ACCESS_REPORT":
                self._take_report(message, arrived_us)
            elif message.name == "KEEPALIVE":
                self._writer.write(encode(node("KEEPALIVE_ACK"), number))
            else:
                self._take_events(message)
                others.append((message, number))
        return others

    def _take_report(self, message: Node, arrived_us: int) -> None:
        for report in message.children if self._beds else ():
            if self._beds and (read := read_of(report, self._frequencies_mhz)):
                self._beds.add(read, arrived_us)
                self._reads += 1

    def _take_events(self, message: Node) -> None:
        for event in message.all("AntennaEvent"):
            (self._unplugged.discard if event["EventType"] == _CONNECTED else self._unplugged.add)(
                event["AntennaID"]
            )
        for event in message.all("ReaderExceptionEvent"):
            log.warning("a reader reports: %.200r", event["Message"])
        if self._beds and message.first("ReportBufferOverflowErrorEvent"):
            self._beds.note_loss()
        if self._reads and any(event["EventType"] != _ROSPEC_STARTED for event in message.all("ROSpecEvent")):
            raise Refused("it has stopped reading")
