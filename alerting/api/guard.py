"""What every request passes through: who is asking, whether they may, and how a failure is answered."""

import asyncio
import hmac
import ipaddress
import json
import logging
import re
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from alerting.access.accounts import Account
from alerting.access.authenticator import Authenticator, csrf_token, may
from alerting.access.throttle import WINDOW_S, TooManyAttempts
from alerting.config import Role, Web
from alerting.errors import Forbidden, Missing, Refused, Unavailable

log = logging.getLogger(__name__)

LARGEST_BODY = 16_384
CSRF_HEADER = "X-CSRF-Token"
_BODY_S = 3
_COOKIE_S = 400 * 86400  # the most that browsers keep; the server decides when a session ends
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
    "Server": "cellwatch",
}
_STATUS = {Forbidden: 403, Missing: 404, Refused: 409, TooManyAttempts: 429, Unavailable: 503}


class Problem(Exception):
    def __init__(self, status: int, text: str) -> None:
        super().__init__(text)
        self.status = status


def cookie_name(config: Web) -> str:
    return f"cellwatch_{config.listen.port}"  # browsers share cookies between the ports of a host


def is_secure(request: web.Request) -> bool:
    return request.secure or request.headers.get("X-Forwarded-Proto") == "https"


def address_of(request: web.Request, config: Web) -> str:
    """The nearest hop that is not one of the site's own proxies. What lies beyond it, anyone could have written."""
    hops = [hop.strip() for line in request.headers.getall("X-Forwarded-For", []) for hop in line.split(",")]
    nearest = request.remote or ""
    for hop in [nearest, *reversed(hops)]:
        try:
            address = ipaddress.ip_address(
                re.sub(r"^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$", r"\1\2", hop)
            )  # no port
        except ValueError:
            break
        address = getattr(address, "ipv4_mapped", None) or address
        nearest = str(address)
        if not any(address in network for network in config.trusted_proxies):
            break
    return nearest


def set_session(response: web.StreamResponse, request: web.Request, config: Web, key: str) -> None:
    response.set_cookie(
        cookie_name(config),
        key,
        max_age=_COOKIE_S,
        httponly=True,
        samesite="Strict",
        secure=is_secure(request),
    )


def session_of(request: web.Request, config: Web) -> str:
    return request.cookies.get(cookie_name(config), "")


def token_of(request: web.Request) -> str | None:
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None


async def identify(request: web.Request, config: Web, authenticator: Authenticator) -> Account | None:
    if (token := token_of(request)) is not None:
        return await authenticator.with_token(token)
    session = session_of(request, config)
    return await authenticator.with_session(session) if session else None


async def admit(request: web.Request, config: Web, authenticator: Authenticator, role: Role) -> Account:
    account = await identify(request, config, authenticator)
    if account is None:
        raise Problem(401, "Sign in, or send a token as Authorization: Bearer.")
    if token_of(request) is None and request.method not in ("GET", "HEAD"):
        given = request.headers.get(CSRF_HEADER, "").encode(errors="replace")
        if not hmac.compare_digest(given, csrf_token(session_of(request, config)).encode()):
            raise Problem(403, f"The {CSRF_HEADER} header is missing or out of date. Reload the page.")
    if not may(account, role):
        raise Problem(403, f"This needs the role {role}; yours is {account.role}.")
    return account


async def read_json(request: web.Request) -> bytes:
    if not request.body_exists:
        return b"{}"
    if request.content_type != "application/json":  # which a form on another site cannot send
        raise Problem(415, "Send the body as application/json.")
    try:
        async with asyncio.timeout(_BODY_S):
            return await request.read()
    except TimeoutError:
        raise Problem(408, "The body did not arrive in time.") from None
    except (web.RequestPayloadError, ConnectionError):
        raise Problem(400, "The body cannot be read.") from None


def explain(error: ValidationError) -> Problem:
    """Never quotes the input, which may be a password."""
    first = error.errors(include_input=False)[0]
    place = ".".join(map(str, first["loc"]))[:60]
    return Problem(400, f"{place}: {first['msg']}." if place else f"{first['msg']}.")


@web.middleware
async def answer_failures(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        if (request.content_length or 0) > LARGEST_BODY:
            raise Problem(413, f"A body has at most {LARGEST_BODY} bytes.")
        if "Content-Encoding" in request.headers:
            raise Problem(415, "Send the body uncompressed.")
        if not request.path.isprintable():
            raise Problem(404, "Not Found.")
        return await handler(request)
    except Problem as problem:
        return _failure(problem.status, str(problem))
    except (Forbidden, Missing, Refused, TooManyAttempts, Unavailable) as error:
        return _failure(_STATUS[type(error)], str(error))
    except web.HTTPClientError as error:
        return _failure(error.status, f"{error.reason}.", error.headers.get("Allow"))


def _failure(status: int, text: str, allow: str | None = None) -> web.Response:
    extra: dict[int, Any] = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": str(WINDOW_S)}}
    headers = {"Allow": allow} if allow else extra.get(status)
    response = web.Response(
        status=status, text=json.dumps({"error": text}), content_type="application/json", headers=headers
    )
    if status in (408, 413):
        response.force_close()
    return response


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
