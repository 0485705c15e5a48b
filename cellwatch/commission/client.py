"""The running site's API, for a command that waits for each answer."""

import asyncio
import os
import ssl
from typing import Any

import aiohttp

from alerting.config import Web
from schemas.errors import InputError

TOKEN_ENV = "CELLWATCH_TOKEN"
_PATIENCE_S = 15


class Client:
    def __init__(self, web: Web) -> None:
        self._web, self._token = web, os.environ.get(TOKEN_ENV, "").strip()
        if not (self._token and self._token.isascii() and self._token.isprintable()):
            raise InputError(
                f"set {TOKEN_ENV} to a token. `cellwatch tokens add NAME --role supervisor` makes one"
            )

    def call(self, method: str, path: str, **body: object) -> Any:
        """The answer's JSON. Raises InputError, in the server's words if it has any."""
        try:
            status, answer = asyncio.run(self._call(method, path, body))
        except (aiohttp.ClientError, OSError, ValueError) as error:
            cause = str(error) or "it took too long"
            raise InputError(f"no answer from {self._web.url}: {cause}. Is the site running?") from None
        if status >= 300:
            raise InputError(
                f"the site refuses {TOKEN_ENV}" if status == 401 else answer.get("error", status)
            )
        return answer

    async def _call(self, method: str, path: str, body: dict[str, object]) -> tuple[int, Any]:
        trusted: ssl.SSLContext | bool = True
        if self._web.tls_cert:
            trusted = ssl.create_default_context()
            trusted.load_verify_locations(self._web.tls_cert)
            trusted.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # the site's own, whoever signed it
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_PATIENCE_S)) as session,
            session.request(
                method,
                f"{self._web.url}/api/v1{path}",
                json=body or None,
                headers={"Authorization": f"Bearer {self._token}"},
                allow_redirects=False,
                ssl=trusted,
            ) as answer,
        ):
            return answer.status, await answer.json()
