"""Signed calls as the Standard Webhooks specification describes them."""

import base64
import hmac
import json
import time
from urllib.parse import quote

from alerting.config import WebhookRoute
from alerting.sinks.http import HttpSink
from alerting.sinks.sink import as_json
from schemas.errors import InputError
from schemas.records import Alert, iso_time


def webhook_body(alert: Alert) -> bytes:
    return json.dumps(
        {"type": alert.type, "timestamp": iso_time(alert.time_us), "data": as_json(alert)}
    ).encode()


class Webhook(HttpSink):
    def __init__(self, route: WebhookRoute) -> None:
        self._url, self._key, self.heartbeat_s = route.url, _signing_key(route), route.heartbeat_s

    async def deliver(self, alert: Alert) -> None:
        body, id, sent_s = webhook_body(alert), quote(alert.id, safe=""), str(int(time.time()))
        signature = hmac.digest(self._key, f"{id}.{sent_s}.".encode() + body, "sha256")
        headers = {
            "webhook-id": id,
            "webhook-timestamp": sent_s,
            "webhook-signature": "v1," + base64.b64encode(signature).decode(),
        }
        await self.post(self._url, body, headers)


def _signing_key(route: WebhookRoute) -> bytes:
    make = '"whsec_$(openssl rand -base64 32)"'
    hint = "Make one with: " + (f"export {route.secret_env}={make}" if route.secret_env else f"echo {make}")
    secret = route.secret(hint).removeprefix("whsec_")
    try:
        if key := base64.b64decode(secret + "=" * (-len(secret) % 4), validate=True):
            return key
    except ValueError:
        pass
    raise InputError(f"{route.secret_place} is not whsec_ followed by base64. {hint}")
