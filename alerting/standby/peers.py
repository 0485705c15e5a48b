"""How hosts ask each other what they are doing. It decides only what Kafka, being out of reach, cannot."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import asdict, dataclass, fields

import aiohttp
from aiohttp import web

from alerting.standby.seal import Seal
from schemas.errors import InputError
from schemas.sections import HostPort

_ANSWER_S = 1.0
_LARGEST = 4096


@dataclass(frozen=True)
class Status:
    acting: bool = False
    elected: bool = False
    """It is acting, or about to, and Kafka's group confirms that it should."""
    in_touch_s: float = 0
    """For how long Kafka's group has been confirming that it is a member."""
    in_step: bool = False
    """Its files and the logs agree, so it could take over."""
    term: int = -1


def open_session() -> aiohttp.ClientSession:
    """Keep it: it makes one look-up at a time for each name, so a dead name server cannot use up the threads."""
    return aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_ANSWER_S))


async def ask(session: aiohttp.ClientSession, hosts: Mapping[str, HostPort], seal: Seal) -> dict[str, Status]:
    """The answers of those that give one in time."""

    async def ask_one(host: str) -> Status | None:
        nonce = secrets.token_hex(16)  # so that an old answer cannot be played again
        try:
            async with session.get(f"http://{hosts[host]}/status/{nonce}", allow_redirects=False) as response:
                answer = seal.open(await response.content.read(_LARGEST), f"status/{host}/{nonce}")
        except (aiohttp.ClientError, TimeoutError):
            return None
        return Status(**{key.name: answer[key.name] for key in fields(Status)}) if answer else None

    answers = await asyncio.gather(*map(ask_one, hosts))
    return {host: status for host, status in zip(hosts, answers, strict=True) if status}


@asynccontextmanager
async def answering(
    host: str, address: HostPort, seal: Seal, status: Callable[[], Status]
) -> AsyncIterator[None]:
    """Also serves `/active`, for a load balancer, and `/healthz`."""

    async def sealed(request: web.Request) -> web.Response:
        return web.Response(body=seal.close(asdict(status()), f"status/{host}/{request.match_info['nonce']}"))

    async def active(_: web.Request) -> web.Response:
        return (
            web.Response(text="active\n") if status().acting else web.Response(text="standby\n", status=503)
        )

    async def healthy(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    app = web.Application()
    app.add_routes(
        [web.get("/status/{nonce}", sealed), web.get("/active", active), web.get("/healthz", healthy)]
    )
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.1)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *address).start()
        except OSError as error:
            raise InputError(f"standby.hosts: cannot listen on {address}: {error.strerror}") from None
        yield
    finally:
        await runner.cleanup()
