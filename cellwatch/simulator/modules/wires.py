"""What a simulated module is plugged into: a serial line, or an MQTT broker."""

import asyncio
import itertools
import os
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from cellwatch.simulator.server import in_background, serve_tcp
from cellwatch.simulator.terminal import pseudo_terminal

_CONNECT, _SUBSCRIBE, _PING = 1, 8, 12


class Firmware:
    """A module, without I/O."""

    rate_hz: float = 1

    def tick(self, number: int) -> bytes:
        """What it sends unasked, `rate_hz` times a second."""
        return b""

    def answer(self, data: bytes) -> bytes:
        return b""


async def _run(firmware: Firmware, send: Callable[[bytes], None]) -> None:
    loop = asyncio.get_running_loop()
    started_s = loop.time()
    for number in itertools.count():
        await asyncio.sleep(max(0, started_s + number / firmware.rate_hz - loop.time()))
        if data := firmware.tick(number):
            send(data)


@asynccontextmanager
async def on_serial(firmware: Firmware, port: int = 0) -> AsyncIterator[str]:
    """Yields the site file's `port`: a pseudo-terminal, or with `port` a serial-to-network converter."""
    writers: set[asyncio.StreamWriter] = set()

    def send(data: bytes) -> None:
        for writer in writers:
            writer.write(data)

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            while data := await reader.read(4096):
                writer.write(firmware.answer(data))
        finally:
            writers.remove(writer)

    async with AsyncExitStack() as stack:
        if port:
            name = f"socket://127.0.0.1:{await stack.enter_async_context(serve_tcp(attend, port))}"
        else:
            terminal, loop = stack.enter_context(pseudo_terminal()), asyncio.get_running_loop()

            def answer() -> None:
                with suppress(BlockingIOError):
                    terminal.send(firmware.answer(os.read(terminal.descriptor, 4096)))

            loop.add_reader(terminal.descriptor, answer)
            stack.callback(loop.remove_reader, terminal.descriptor)
            name = str(terminal.path)
        await stack.enter_async_context(in_background(_run(firmware, send if port else terminal.send)))
        yield name


@asynccontextmanager
async def on_mqtt(firmware: Firmware, topic: str, port: int = 0) -> AsyncIterator[str]:
    """Yields the address of a stand-in for a broker, which has just enough of MQTT 3.1.1 to serve this one topic."""
    subscribers: set[asyncio.StreamWriter] = set()

    def publish(payload: bytes) -> None:
        for writer in subscribers:
            writer.write(_packet(0x30, len(topic).to_bytes(2) + topic.encode() + payload))

    async def attend(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        try:
            while True:
                kind, body = await _read_packet(reader)
                if kind == _CONNECT:
                    writer.write(_packet(0x20, b"\0\0"))
                elif kind == _SUBSCRIBE:
                    writer.write(_packet(0x90, body[:2] + b"\0"))
                    subscribers.add(writer)
                elif kind == _PING:
                    writer.write(_packet(0xD0, b""))
        finally:
            subscribers.discard(writer)

    async with serve_tcp(attend, port) as bound, in_background(_run(firmware, publish)):
        yield f"mqtt://127.0.0.1:{bound}"


def _packet(first: int, body: bytes) -> bytes:
    high, low = divmod(len(body), 128)
    return bytes([first, low | 128, high] if high else [first, low]) + body


async def _read_packet(reader: asyncio.StreamReader) -> tuple[int, bytes]:
    first, length = await reader.readexactly(2)
    if length >= 128:
        length += 128 * ((await reader.readexactly(1))[0] - 1)
    return first >> 4, await reader.readexactly(length)
