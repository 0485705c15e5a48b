"""Signed calls as the Standard Webhooks specification describes them."""

import base64
import binascii
import hmac
import json
import os
import time

import aiohttp

from alerting.config import Route
from schemas.errors import InputError
from schemas.records import Alert, iso_time

_TIMEOUT = aiohttp.ClientTimeout(total=5)


class DeliveryError(Exception):
    pass


class Webhook:
    def __init__(self, route: Route) -> None:
        self._url, self._key = route.url, _signing_key(route.secret_env)

    async def deliver(self, session: aiohttp.ClientSession, alert: Alert) -> None:
        body = json.dumps(_payload(alert)).encode()
        sent_s = str(int(time.time()))
        signature = hmac.digest(self._key, f"{alert.id}.{sent_s}.".encode() + body, "sha256")
        headers = {
            "content-type": "application/json",
            "webhook-id": alert.id,
            "webhook-timestamp": sent_s,
            "webhook-signature": "v1," + base64.b64encode(signature).decode(),
        }
        try:
            async with session.post(
                self._url, data=body, headers=headers, timeout=_TIMEOUT, allow_redirects=False
            ) as answer:
                if not 200 <= answer.status < 300:
                    raise DeliveryError(f"HTTP status {answer.status}")
        except (aiohttp.ClientError, TimeoutError) as error:
            raise DeliveryError(type(error).__name__) from None  # the text may hold a token in the URL


def _payload(alert: Alert) -> dict[str, object]:
    same = ("site", "unit", "cell", "sensor", "kind", "life", "priority", "detail")
    data = {"id": alert.alarm_id, "raised_at": iso_time(alert.raised_us)} | {
        key: getattr(alert, key) for key in same
    }
    return {"type": alert.type, "timestamp": iso_time(alert.time_us), "data": data}


def _signing_key(variable: str) -> bytes:
    hint = f'Make one with: export {variable}="whsec_$(openssl rand -base64 32)"'
    secret = os.environ.get(variable, "").strip().removeprefix("whsec_")
    if not secret:
        raise InputError(f"secret_env: the environment variable {variable} is not set. {hint}")
    try:
        return base64.b64decode(secret + "=" * (-len(secret) % 4), validate=True)
    except binascii.Error:
        raise InputError(f"secret_env: {variable} is not whsec_ followed by base64. {hint}") from None
