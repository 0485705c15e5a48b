"""Polls RCR units over HTTP, each in a task of its own."""

import asyncio
import logging
import os
from collections.abc import Sequence

import aiohttp

from ingest.adapter import Backoff, Publish, SensorConfig, Source
from ingest.rcr.packet import BadPacket, parse
from ingest.rcr.unit import Unit
from schemas.records import SECOND_US, Health, now_us
from schemas.sections import Url

log = logging.getLogger(__name__)

TIMEOUT_S = 2.5  # a buffer lives for 3 s
LARGEST_BODY = 64 * 1024  # a packet is about 4 kB
_PATIENCE_US = 4 * SECOND_US  # failures that cost no packet are not reported


class RcrHttpConfig(SensorConfig):
    url: Url

    def claims(self) -> list[str]:
        return [f"the url {self.url.rstrip('/')}"]

    def device(self) -> str:
        return self.url


async def poll_units(sources: Sequence[Source[RcrHttpConfig]], publish: Publish) -> None:
    # No limit on connections, or units that hang would make healthy ones queue. The firmware has few
    # sockets, so none is kept open.
    connector = aiohttp.TCPConnector(limit=0, force_close=True)
    timeout = aiohttp.ClientTimeout(total=TIMEOUT_S)
    async with (
        aiohttp.ClientSession(connector=connector, timeout=timeout, auto_decompress=False) as session,
        asyncio.TaskGroup() as tasks,
    ):
        for source in sources:
            tasks.create_task(_poll(session, source, publish))


async def _poll(session: aiohttp.ClientSession, source: Source[RcrHttpConfig], publish: Publish) -> None:
    framer, loop = source.framer, asyncio.get_running_loop()
    unit, backoff = Unit(framer), Backoff()
    answered_us, reported = now_us(), ""
    while True:
        started_s = loop.time()
        try:
            body, served_us = await _get(session, source.config.url)
            frames = unit.receive(parse(body), served_us)
        except (aiohttp.ClientError, OSError, ValueError) as error:
            health, cause = _describe(error)
            if abs(now_us() - answered_us) > _PATIENCE_US:
                publish(framer.report(now_us(), health, cause))
                if cause != reported:
                    log.warning("%s/%s: %s", framer.cell, framer.sensor, cause)
                reported = cause
            await asyncio.sleep(backoff.next_s())
            continue
        for frame in frames:
            publish(frame)
        if reported:
            log.info("%s/%s answers again", framer.cell, framer.sensor)
        answered_us, reported = served_us, ""
        backoff.reset()
        await asyncio.sleep(max(0.1, started_s + unit.next_poll_s() - loop.time()))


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


def _describe(error: Exception) -> tuple[Health, str]:
    if isinstance(error, BadPacket):
        return "fault", str(error)
    if isinstance(error, TimeoutError):
        return "offline", f"no answer within {TIMEOUT_S} s"
    if isinstance(error, OSError) and (error.errno or 0) > 0:
        return "offline", os.strerror(error.errno or 0).lower()
    return "offline", f"no usable answer ({type(error).__name__})"
