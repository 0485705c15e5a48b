"""Calls an outside watchdog, which raises its own alarm when the calls stop."""

from alerting.config import HeartbeatRoute
from alerting.sinks.http import HttpSink
from alerting.sinks.webhook import webhook_body
from schemas.errors import InputError
from schemas.records import Alert


class Heartbeat(HttpSink):
    def __init__(self, route: HeartbeatRoute) -> None:
        secret = route.secret()
        self._url, self.heartbeat_s = route.url or secret, route.heartbeat_s
        if (route.url and secret) or not self._url.startswith(("http://", "https://")):
            raise InputError(
                "give the watchdog's web address either as url, or through secret_env or secret_file"
            )

    async def deliver(self, alert: Alert) -> None:
        await self.post(self._url, webhook_body(alert))
