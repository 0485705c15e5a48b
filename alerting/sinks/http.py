"""The base of the sinks that post JSON."""

import asyncio
import email.utils
import ipaddress
import time
import urllib.request
from collections.abc import Collection, Mapping
from contextlib import suppress
from urllib.parse import urlsplit

import aiohttp

from alerting.sinks.sink import DeliveryError, Rejected, Sink

_TIMEOUT_S = 5
_PROXY_CONNECT = aiohttp.ClientTimeout(sock_connect=2)
_PROXY_STATUSES = (403, 407, 502, 503, 504)


class _ProxyFailed(DeliveryError):
    pass


class HttpSink(Sink):
    """Each has connections of its own, so that a hanging receiver uses up nobody else's."""

    _url: str
    _session: aiohttp.ClientSession | None = None

    def hosts(self) -> list[str]:
        return [urlsplit(proxy_for(self._url) or self._url).hostname or ""]

    async def post(
        self, url: str, body: bytes, headers: Mapping[str, str] | None = None, final: Collection[int] = ()
    ) -> Mapping[str, str]:
        """The answer's headers. Only 2xx is success. A status in `final` is not tried again."""
        headers = {"content-type": "application/json", "user-agent": "cellwatch", **(headers or {})}
        failure = None
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                if proxy := proxy_for(url):
                    try:
                        return await self._post(url, body, headers, final, proxy)
                    except _ProxyFailed as error:  # the receiver may be in the building, and need no proxy
                        failure = error
                return await self._post(url, body, headers, final, None)
        except TimeoutError:
            raise failure or DeliveryError("no answer in time") from None
        except DeliveryError as error:
            raise (failure if failure and not error.retry_after_s else error) from None

    async def close(self) -> None:
        if self._session:
            await self._session.close()

    async def _post(
        self, url: str, body: bytes, headers: Mapping[str, str], final: Collection[int], proxy: str | None
    ) -> Mapping[str, str]:
        if self._session is None:
            connector = aiohttp.TCPConnector(resolver=aiohttp.ThreadedResolver())  # which asks the event loop
            self._session = aiohttp.ClientSession(connector=connector, cookie_jar=aiohttp.DummyCookieJar())
        limits = _PROXY_CONNECT if proxy else aiohttp.ClientTimeout()
        try:
            async with self._session.post(
                url, data=body, headers=headers, allow_redirects=False, proxy=proxy, timeout=limits
            ) as answer:
                if not 200 <= answer.status < 300:
                    raise _refusal(answer, final, may_be_the_proxys=bool(proxy) and url.startswith("http:"))
                return answer.headers
        except aiohttp.ClientHttpProxyError as error:
            raise _ProxyFailed(f"the proxy answers with HTTP status {error.status}") from None
        except aiohttp.ClientSSLError:
            raise DeliveryError("its TLS certificate or handshake was refused") from None
        except (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError, aiohttp.InvalidURL):
            raise (
                _ProxyFailed("cannot connect to the proxy") if proxy else DeliveryError("cannot connect")
            ) from None
        except aiohttp.ClientError as error:  # its text may hold a token in the URL
            raise DeliveryError(type(error).__name__) from None


def proxy_for(url: str) -> str | None:
    """From `https_proxy`, `http_proxy` and `no_proxy`. A proxy's loopback is not ours, so that never has one."""
    parts, proxies = urlsplit(url), urllib.request.getproxies_environment()
    host, proxy = parts.hostname or "", proxies.get(parts.scheme)
    if not proxy or host == "localhost" or urllib.request.proxy_bypass(parts.netloc.rpartition("@")[2]):
        return None
    for network in ("127.0.0.0/8", "::1", *proxies.get("no", "").split(",")):
        with suppress(ValueError):
            if ipaddress.ip_address(host) in ipaddress.ip_network(network.strip(), strict=False):
                return None
    return proxy if "://" in proxy else f"http://{proxy}"


def time_in(header: str | None) -> float | None:
    """An HTTP date, as Unix time."""
    with suppress(ValueError, OverflowError):
        if parsed := email.utils.parsedate_tz(header or ""):
            return email.utils.mktime_tz(parsed)
    return None


def _refusal(
    answer: aiohttp.ClientResponse, final: Collection[int], may_be_the_proxys: bool
) -> DeliveryError:
    cause, wait = f"HTTP status {answer.status}", answer.headers.get("retry-after", "").strip()
    if answer.status in final:
        return Rejected(cause)
    if wait.isdecimal():
        return DeliveryError(cause, retry_after_s=float(wait))
    if until_s := time_in(wait):
        return DeliveryError(
            cause, retry_after_s=until_s - (time_in(answer.headers.get("date")) or time.time())
        )
    if may_be_the_proxys and answer.status in _PROXY_STATUSES:
        return _ProxyFailed(f"{cause}, through the proxy")
    return DeliveryError(cause)
