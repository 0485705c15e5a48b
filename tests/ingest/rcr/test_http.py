"""The poller on real sockets, with bad units beside a good one."""

import asyncio
from contextlib import AsyncExitStack

import pytest

from cellwatch.simulator.doppler.unit import DopplerSimulator
from cellwatch.simulator.server import in_background, serve_tcp
from ingest.adapter import Source
from ingest.framer import Framer
from ingest.rcr.http import RcrHttpConfig, poll_units


def answers(data, endless=b""):
    async def answer(reader, writer):
        await reader.readuntil(b"\r\n\r\n")
        writer.write(data)
        while endless:
            writer.write(endless)
            await writer.drain()
            await asyncio.sleep(0.05)

    return answer


async def hangs(reader, _):
    await reader.read()


OK = b"HTTP/1.1 200 OK\r\n\r\n"
BAD_UNITS = {
    "hangs": (hangs, "offline", "no answer within"),
    "drips": (answers(OK, b" "), "offline", "no answer within"),
    "floods": (answers(OK, b"x" * 50_000), "fault", "larger than"),
    "printer": (answers(OK + b"<html>Out of toner</html>"), "fault", "is this an RCR unit"),
    "refuses": (answers(b"HTTP/1.1 503 Busy\r\n\r\n"), "fault", "status 503"),
    "babbles": (answers(b"\x00\x01\x02\r\n\r\n"), "offline", "no usable answer"),
}


@pytest.mark.live
async def test_each_bad_unit_is_reported_and_the_good_one_is_served():
    frames = []
    async with AsyncExitStack() as stack:
        urls = {
            "good": (await stack.enter_async_context(DopplerSimulator().serve("sleeper", 1, "rcr-http", 0)))[
                "url"
            ]
        }
        for name, (unit, _, _) in BAD_UNITS.items():
            urls[name] = f"http://127.0.0.1:{await stack.enter_async_context(serve_tcp(unit))}/"
        sources = [
            Source(RcrHttpConfig(id="s", kind="rcr-http", url=url), Framer(name, "s", "doppler"))
            for name, url in urls.items()
        ]
        async with in_background(poll_units(sources, frames.append)), asyncio.timeout(60):
            while {frame.cell for frame in frames} != set(urls):
                await asyncio.sleep(0.1)

    newest = {frame.cell: frame for frame in frames}
    assert len(newest["good"].unpack()[0]) == 120
    for name, (_, health, cause) in BAD_UNITS.items():
        assert (newest[name].health, cause in newest[name].detail) == (health, True), name
