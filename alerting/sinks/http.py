"""The base of the sinks that post JSON."""

from collections.abc import Collection, Mapping

import aiohttp

from alerting.sinks.sink import DeliveryError, Rejected, Sink

_TIMEOUT = aiohttp.ClientTimeout(total=5, ceil_threshold=10)


class HttpSink(Sink):
    """Each has connections of its own, so that a hanging receiver uses up nobody else's."""

    _session: aiohttp.ClientSession | None = None

    async def post(
        self, url: str, body: bytes, headers: Mapping[str, str] | None = None, final: Collection[int] = ()
    ) -> None:
        """Only 2xx is success. A status in `final` is not tried again."""
        if self._session is None:
            self._session = aiohttp.ClientSession(timeout=_TIMEOUT, cookie_jar=aiohttp.DummyCookieJar())
        headers = {"content-type": "application/json", "user-agent": "cellwatch", **(headers or {})}
        try:
            async with self._session.post(url, data=body, headers=headers, allow_redirects=False) as answer:
                if not 200 <= answer.status < 300:
                    raise (Rejected if answer.status in final else DeliveryError)(
                        f"HTTP status {answer.status}"
                    )
        except TimeoutError:
            raise DeliveryError("no answer in time") from None
        except aiohttp.ClientSSLError:
            raise DeliveryError("its TLS certificate or handshake was refused") from None
        except aiohttp.ClientConnectorError:
            raise DeliveryError("cannot connect") from None
        except aiohttp.ClientError as error:  # its text may hold a token in the URL
            raise DeliveryError(type(error).__name__) from None

    async def close(self) -> None:
        if self._session:
            await self._session.close()
