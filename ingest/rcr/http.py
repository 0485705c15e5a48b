"""Polls RCR units over HTTP, each in a task of its own."""

import asyncio
from collections.abc import Sequence

import aiohttp

from ingest.adapter import Publish, SensorConfig, Source, side_by_side
from ingest.link import Outage, link_to, within
from ingest.rcr.packet import BadPacket, parse
from ingest.rcr.unit import Unit
from schemas.records import Frame, now_us
from schemas.sections import Url

TIMEOUT_S = 2.5  # a buffer lives for 3 s
LARGEST_BODY = 64 * 1024  # a packet is about 4 kB
_LEAST_PAUSE_S = 0.1
_PATIENCE_S = 4  # failures that cost no packet are not reported


class RcrHttpConfig(SensorConfig):
    url: Url

    def claims(self) -> list[str]:
        return [f"the url {self.url.rstrip('/')}"]

    def device(self) -> str:
        return self.url


async def poll_units(sources: Sequence[Source[RcrHttpConfig]], publish: Publish) -> None:
    # No limit on connections, or units that hang would make healthy ones queue. The firmware has few
    # sockets, so none is kept open.
    connector = aiohttp.TCPConnector(limit=0, force_close=True, resolver=aiohttp.ThreadedResolver())
    async with aiohttp.ClientSession(connector=connector, auto_decompress=False) as session:
        await side_by_side(_poll(session, source, publish) for source in sources)


async def _poll(session: aiohttp.ClientSession, source: Source[RcrHttpConfig], publish: Publish) -> None:
    unit, loop = Unit(source.framer), asyncio.get_running_loop()
    link = link_to(source, publish, faults=(BadPacket,), patience_s=_PATIENCE_S)
    while True:
        async with link.attempt():
            while True:
                started_s = loop.time()
                for frame in await _ask(session, source.config.url, unit):
                    publish(frame)
                link.working()
                await asyncio.sleep(max(_LEAST_PAUSE_S, started_s + unit.next_poll_s() - loop.time()))


async def _ask(session: aiohttp.ClientSession, url: str, unit: Unit) -> list[Frame]:
    try:
        async with within(TIMEOUT_S):
            body, served_us = await _get(session, url)
        return unit.receive(parse(body), served_us)
    except (aiohttp.ClientError, ValueError) as error:
        if isinstance(error, BadPacket) or (isinstance(error, OSError) and (error.errno or 0) > 0):
            raise
        raise Outage(f"no usable answer ({type(error).__name__})") from None  # its text may hold the URL


async def _get(session: aiohttp.ClientSession, url: str) -> tuple[bytes, int]:
    """The body, and when the unit began to answer."""
    async with session.get(url, allow_redirects=False, headers={"Accept-Encoding": "identity"}) as response:
        served_us = now_us()
        if response.status != 200:
            raise BadPacket(f"the unit answers with HTTP status {response.status}")
        body = b""
        async for chunk in response.content.iter_any():
            body += chunk
            if len(body) > LARGEST_BODY:
                raise BadPacket(f"the answer is larger than {LARGEST_BODY // 1024} kB")
            if b"</RCR_Data>" in body:  # the firmware sends no length, and may be slow to close
                break
        return body, served_us
