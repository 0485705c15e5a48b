"""The routes: that each could be used, and that every cell has one."""

import asyncio
import os
import socket
import ssl
from collections.abc import Iterator
from urllib.parse import urlsplit

from alerting.access.local_admin import open_admin
from alerting.config import Config, HeartbeatRoute, Route
from alerting.routing.notices import marked_test
from alerting.routing.router import units_without_a_route
from alerting.sinks.http import proxy_for
from alerting.sinks.kinds import build_sink
from alerting.sinks.sink import DeliveryError
from cellwatch.checks.result import Result
from schemas.errors import InputError
from schemas.records import Alert, now_us

_TIMEOUT_S = 5  # as for a delivery
_UNSENT = "nothing was sent; --send-test proves delivery"


async def check_routes(config: Config, send_test: bool) -> list[Result]:
    routes = config.named_routes()
    if not send_test:
        return await asyncio.gather(*(_check(name, route, None) for name, route in routes))
    results: list[Result] = []
    try:
        with open_admin(config) as admin:
            alert = marked_test(config.site, now_us(), admin.actor)
            results = await asyncio.gather(*(_check(name, route, alert) for name, route in routes))
            failures = {
                name: result.text if result.outcome == "FAILED" else None
                for (name, _), result in zip(routes, results, strict=True)
            }
            admin.record("routes.tested", alert=alert.id, failures=failures)
    except InputError as error:
        results.append(Result("FAILED", "journal", str(error)))
    return results


def check_cover(config: Config) -> Iterator[Result]:
    """Only warnings, since a site may rely on its consoles or on the alert topic."""
    for unit in units_without_a_route(config):
        cells = f"the cells of {unit}" if unit else "cells with no unit"
        yield Result("warning", "routes", f"no route of tier 1 takes no_breathing alarms from {cells}")


async def _check(name: str, route: Route, alert: Alert | None) -> Result:
    subject = f"route {name}"
    try:
        sink = build_sink(route)
        if alert:
            try:
                await sink.deliver(alert)
            finally:
                await sink.close()
            return Result("ok", subject, "a marked test was delivered")
        url = getattr(route, "url", None) or (route.secret() if isinstance(route, HeartbeatRoute) else None)
        if not url:
            return Result("warning", subject, f"its secret is usable, but {_UNSENT}")
        if proxy := proxy_for(url):
            try:
                await _connect(proxy)
            except DeliveryError as error:
                raise DeliveryError(f"its proxy: {error}") from None
            return Result("ok", subject, f"its proxy takes connections; {_UNSENT}")
        await _connect(url)
    except (InputError, DeliveryError) as error:
        return Result("FAILED", subject, str(error))
    return Result("ok", subject, f"takes connections; {_UNSENT}")


async def _connect(url: str) -> None:
    """No request follows: even a GET may page someone, or pass for a heartbeat. No cause holds the URL."""
    try:
        parts = urlsplit(url)
        if not parts.hostname:
            raise ValueError
        tls = parts.scheme == "https"
        async with asyncio.timeout(_TIMEOUT_S):
            _, writer = await asyncio.open_connection(
                parts.hostname, parts.port or (443 if tls else 80), ssl=tls or None
            )
        writer.transport.abort()
    except TimeoutError:
        raise DeliveryError(f"no connection within {_TIMEOUT_S} s") from None
    except ssl.SSLCertVerificationError as error:
        raise DeliveryError(f"its TLS certificate was refused: {error.verify_message}") from None
    except ssl.SSLError as error:
        raise DeliveryError(f"the TLS handshake failed: {error.reason}") from None
    except socket.gaierror as error:
        raise DeliveryError(f"its host name cannot be resolved: {error.strerror}") from None
    except OSError as error:
        cause = f": {os.strerror(error.errno).lower()}" if error.errno else ""
        raise DeliveryError(f"cannot connect{cause}") from None
    except ValueError:
        raise DeliveryError("its address has no usable host and port") from None
