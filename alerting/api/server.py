"""The web server: the API, the console's files, and the pages for probes and Prometheus."""

import asyncio
import json
import logging
import re
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import ValidationError
from pydantic_core import to_json

from alerting.access.authenticator import Authenticator
from alerting.api import endpoints, guard, signin
from alerting.api.endpoint import PREFIX, Call, Endpoint
from alerting.config import Web
from alerting.errors import Missing, Unavailable
from alerting.runtime.threads import in_own_thread
from alerting.service import AlertService
from schemas.errors import InputError

log = logging.getLogger(__name__)

_CONSOLE = Path(__file__).parent.parent / "console"
_MEDIA = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_UNSAVED = (
    "This took effect, but the journal cannot be written ({}), so a restart would undo it. Log it on paper."
)


def tls_context(config: Web) -> ssl.SSLContext | None:
    if config.tls_cert is None:
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(config.tls_cert, config.tls_key, password="")
    except OSError as error:
        cause = (
            "not a PEM certificate and its unencrypted key"
            if isinstance(error, ssl.SSLError)
            else error.strerror
        )
        raise InputError(f"web.tls_cert, web.tls_key: {config.tls_cert}, {config.tls_key}: {cause}") from None
    return context


@asynccontextmanager
async def listen(service: AlertService) -> AsyncIterator[None]:
    config, authenticator = service.config.web, Authenticator(service.config, service.journal, service.clock)
    errors = log.getChild("requests")
    errors.addFilter(_is_our_fault)
    # No access log: it would hold the sign-in links.
    runner = web.AppRunner(_app(service, authenticator), access_log=None, logger=errors, shutdown_timeout=0.5)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *config.listen, ssl_context=tls_context(config)).start()
        except OSError as error:
            raise InputError(f"web.listen: cannot listen on {config.listen}: {error.strerror}") from None
        log.info("the console is at %s/", config.url)
        if not config.on_loopback and not config.tls_cert:
            log.warning(
                "web.listen is not loopback and there is no web.tls_cert: passwords cross the network readable"
            )
        with suppress(Unavailable):
            if not await authenticator.has_users():
                log.warning(
                    "nobody can sign in yet. Add a user: cellwatch users add NAME --role admin --site SITE.TOML"
                )
        yield
    finally:
        await runner.cleanup()


def _is_our_fault(record: logging.LogRecord) -> bool:
    """aiohttp's account of a malformed request quotes it, cookies and tokens included."""
    return not (
        record.exc_info and isinstance(record.exc_info[1], HttpProcessingError | web.RequestPayloadError)
    )


def _app(service: AlertService, authenticator: Authenticator) -> web.Application:
    app = web.Application(
        middlewares=[guard.answer_failures],
        client_max_size=guard.LARGEST_BODY,
        handler_args={"auto_decompress": False},
    )
    app.on_response_prepare.append(guard.add_headers)
    for endpoint in endpoints.every():
        path = re.sub(r"{(\w+)}", r"{\1:[^/]+}", endpoint.path)  # by default a name could not hold braces
        app.router.add_route(endpoint.method, PREFIX + path, _handler(endpoint, service, authenticator))
    app.add_routes(
        [*_probes(service, authenticator), *signin.routes(service.config.web, authenticator), *_console()]
    )
    return app


def _handler(endpoint: Endpoint, service: AlertService, authenticator: Authenticator) -> Handler:
    async def handle(request: web.Request) -> web.StreamResponse:
        account = (
            await guard.admit(request, service.config.web, authenticator, endpoint.role)
            if endpoint.role
            else None
        )
        arguments: dict[str, Any] = dict(request.match_info)
        try:
            if model := endpoint.hints.get("query"):
                arguments["query"] = model.model_validate(dict(request.query))
            if model := endpoint.hints.get("body"):
                arguments["body"] = model.model_validate_json(await guard.read_json(request))
        except ValidationError as error:
            raise guard.explain(error) from None
        call = Call(request, service, authenticator, account)
        if "cell" in arguments:
            call.require_cells([arguments["cell"]])
        answer = await endpoint.handler(call, **arguments)
        if endpoint.durable:
            try:
                await service.journal.sync()
            except Unavailable as error:
                unlogged = f"This must be journalled, and the journal cannot be written ({error})."
                raise Unavailable(unlogged if endpoint.method == "GET" else _UNSAVED.format(error)) from None
        if isinstance(answer, web.StreamResponse):
            return answer
        if answer is None:
            return web.Response(status=endpoint.status)
        body = to_json(answer, inf_nan_mode="null")
        return web.Response(body=body, status=endpoint.status, content_type="application/json")

    return handle


async def _archived_us(service: AlertService) -> int | None:
    if service.config.archive is None:
        return None
    with suppress(TimeoutError):  # its disk may hang, and must not take the other metrics with it
        async with asyncio.timeout(2):
            return await in_own_thread(service.config.archive.written_us) or 0
    return 0


def _probes(service: AlertService, authenticator: Authenticator) -> list[web.RouteDef]:
    async def scrape(request: web.Request) -> web.Response:
        proxied = any(name in request.headers for name in ("Forwarded", "X-Forwarded-For", "X-Real-IP"))
        if proxied or not service.config.web.on_loopback:
            await guard.admit(request, service.config.web, authenticator, "viewer")
        archived_us = await _archived_us(service)
        await service.metrics.refresh_false_alarms()
        body = await asyncio.to_thread(generate_latest, service.metrics.snapshot(archived_us))
        return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def healthy(_: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def ready(_: web.Request) -> web.Response:
        reporting, cells = service.wall.reporting(), len(service.wall.cells)
        return web.Response(
            text=f"{reporting} of {cells} cells have counters\n", status=200 if reporting == cells else 503
        )

    return [web.get("/metrics", scrape), web.get("/healthz", healthy), web.get("/readyz", ready)]


def _console() -> list[web.RouteDef]:
    files = {
        file.relative_to(_CONSOLE).as_posix(): (file.read_bytes(), _MEDIA[file.suffix])
        for file in _CONSOLE.rglob("*")
        if file.suffix in _MEDIA
    }
    listed = json.dumps(["./", *(f"console/{name}" for name in files)])
    files["offline.js"] = (files["offline.js"][0] + f"\nconst FILES = {listed};\n".encode(), _MEDIA[".js"])

    async def send(request: web.Request) -> web.Response:
        name = request.match_info.get("name", "index.html")
        if name not in files:
            raise Missing("Not Found.")
        return web.Response(body=files[name][0], content_type=files[name][1], charset="utf-8")

    # A service worker controls only what lies under its own path.
    return [web.get("/", send), web.get("/console/{name:.+}", send), web.get("/{name:offline[.]js}", send)]
