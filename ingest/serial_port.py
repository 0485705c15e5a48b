"""Lines from a serial port, or from a serial-to-network converter, for as long as the caller wants them.

    async with aclosing(watch_port("/dev/ttyUSB0", 115200)) as events:
        async for event in events:
            match event:
                case Opened(time_us, send): ...
                case Lines(time_us, lines, overlong): ...
                case Down(time_us, cause): ...

Run one such loop for each port, each in its own task. None blocks the event loop or delays another.
"""

import asyncio
import errno
import os
import re
import termios
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated
from urllib.parse import urlsplit

import serial
from pydantic import AfterValidator, Field

from ingest.link import Link, Outage, describe, within
from schemas.records import now_us

LONGEST_LINE = 16_384  # bytes; a picture of 32 x 32 temperatures takes 7,200
_CONNECT_S = 3.0
_SOCKET = "socket://"
_LINE_END = re.compile(rb"[\r\n]")
_CHUNK = 16_384

Send = Callable[[bytes], object]
_Ends = tuple[asyncio.StreamReader, Send]


def _check_port(text: str) -> str:
    parts = urlsplit(text)
    is_socket = text.startswith(_SOCKET) and parts.hostname and parts.port and parts.path in ("", "/")
    if not (is_socket or text.startswith("/")) or not text.isprintable():
        raise ValueError(
            'not a serial port. Write a full path such as "/dev/ttyUSB0", or "socket://host:port"'
        )
    return text


Port = Annotated[str, AfterValidator(_check_port)]
Baud = Annotated[int, Field(ge=300, le=4_000_000)]
"""The types of a site file's `port` and `baud`."""


def port_claim(port: str) -> str:
    """For `SensorConfig.claims`: the same words for every name of one port."""
    return f"the port {port.rstrip('/').lower() if port.startswith(_SOCKET) else os.path.realpath(port)}"


@dataclass(frozen=True)
class Opened:
    """What follows does not continue what came before, and the first line may lack its beginning."""

    time_us: int
    send: Send
    """Never blocks or raises. What a full, vanished or closed port cannot take is dropped, and shows as silence."""


@dataclass(frozen=True)
class Lines:
    """One read. It may complete no line, which tells a device at the wrong baud rate from a silent one."""

    time_us: int
    lines: list[bytes]
    """Without their ends (CR, LF or both), and never empty."""
    overlong: int = 0
    """Lines left out for their length."""
    data: bytes = field(default=b"", compare=False, repr=False)
    """The read as it came, for a protocol that has no lines."""


@dataclass(frozen=True)
class Down:
    """Comes after every failed attempt, so at least every few seconds while the port is down."""

    time_us: int
    cause: str


class LineSplitter:
    def __init__(self, longest: int = LONGEST_LINE) -> None:
        self._longest = longest
        self._start = b""
        self._skipping = False

    def push(self, data: bytes) -> tuple[list[bytes], int]:
        """The lines that `data` completes, and how many it made too long."""
        *lines, self._start = _LINE_END.split(self._start + data)
        if self._skipping and lines:
            lines, self._skipping = lines[1:], False
        overlong = sum(len(line) > self._longest for line in lines)
        if len(self._start) > self._longest:
            overlong += not self._skipping
            self._start, self._skipping = b"", True
        return [line for line in lines if 0 < len(line) <= self._longest], overlong


async def watch_port(
    port: str, baud: int, *, silence_s: float | None = 6.0, farewell: bytes = b""
) -> AsyncGenerator[Opened | Lines | Down, None]:
    """Never ends. After `silence_s` without a byte the port is opened anew, which resets most boards and ends a
    connection whose other side has vanished. `farewell` is sent before each closing."""
    causes: list[str] = []
    link = Link(port, lambda _, cause: causes.append(cause))
    while True:
        async with link.attempt(), _opened(port, baud, farewell) as (reader, send):
            yield Opened(now_us(), send)
            splitter = LineSplitter()
            while data := await _read(reader, silence_s):
                link.working()
                yield Lines(now_us(), *splitter.push(data), data)
            raise Outage("the other side closed it")
        yield Down(now_us(), f"{port}: {causes.pop()}")


async def _read(reader: asyncio.StreamReader, silence_s: float | None) -> bytes:
    await asyncio.sleep(0)  # a flooding device always has more waiting, and would starve the others
    async with within(silence_s, "nothing received for {:g} s"):
        return await reader.read(_CHUNK)


@asynccontextmanager
async def _opened(port: str, baud: int, farewell: bytes) -> AsyncIterator[_Ends]:
    is_open = True

    def send(data: bytes) -> None:
        if is_open and data:  # once closed, its descriptor may be another device's
            with suppress(OSError):
                write(data)

    try:
        async with (
            _connect(port) if port.startswith(_SOCKET) else _open_device(port, baud) as (reader, write)
        ):
            try:
                yield reader, send
            finally:
                send(farewell)
                is_open = False
    except (OSError, ValueError, termios.error) as error:
        raise Outage(_describe(error)) from None


@asynccontextmanager
async def _connect(url: str) -> AsyncIterator[_Ends]:
    """pyserial's own socket:// handler blocks, both to connect and to close."""
    parts = urlsplit(url)
    async with within(_CONNECT_S):
        reader, writer = await asyncio.open_connection(parts.hostname, parts.port)

    def write(data: bytes) -> None:
        if not (writer.is_closing() or writer.transport.get_write_buffer_size()):
            writer.write(data)

    try:
        yield reader, write
    finally:
        writer.transport.abort()


@asynccontextmanager
async def _open_device(path: str, baud: int) -> AsyncIterator[_Ends]:
    """A USB driver can take seconds to open or close, so each port does both on a thread of its own."""
    loop, thread = asyncio.get_running_loop(), ThreadPoolExecutor(1, "serial")
    opening = thread.submit(serial.Serial, path, baud, timeout=0, exclusive=True)
    try:
        device, reader = await asyncio.wrap_future(opening), asyncio.StreamReader()
        with open(device.fileno(), "rb", buffering=0, closefd=False) as view:
            # This also makes the descriptor non-blocking, for writing too.
            transport, _ = await loop.connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), view)
            with closing(transport):
                yield reader, partial(os.write, device.fileno())
    finally:
        thread.submit(_close, opening)
        thread.shutdown(wait=False)


def _close(opening: Future[serial.Serial]) -> None:
    if not opening.cancelled() and opening.exception() is None:
        opening.result().close()


def _describe(error: Exception) -> str:
    number = getattr(error, "errno", None) or 0
    if number == errno.EWOULDBLOCK:
        return "in use by another program"
    if number in (errno.ENOENT, errno.EIO, errno.ENXIO, errno.ENODEV):
        return "unplugged, or no such device"
    if "configure port" in str(error):
        return "not a serial device"
    return describe(error)
