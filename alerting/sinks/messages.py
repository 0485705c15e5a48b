"""Mail, SMS and chat, through Apprise."""

import asyncio
import logging
from typing import Any

from alerting.config import AppriseRoute
from alerting.runtime.threads import in_own_thread
from alerting.sinks.sink import DeliveryError, Sink, headline, is_over
from schemas.errors import InputError
from schemas.records import Alert, iso_time

_TIMEOUT_S = 30  # a backstop: Apprise has shorter ones on its sockets


class Messages(Sink):
    def __init__(self, route: AppriseRoute) -> None:
        logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)  # its warnings can quote the URL
        self._url = route.secret("It holds an Apprise URL, such as mailtos://user:password@example.org")
        if len(self._service()) != 1:  # with several, one failure would repeat the message to the rest
            raise InputError(f"{route.secret_place} must hold exactly one URL that Apprise knows")

    async def deliver(self, alert: Alert) -> None:
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                sent = await in_own_thread(lambda: self._send(alert))
        except TimeoutError:
            raise DeliveryError("no answer in time") from None
        if not sent:
            raise DeliveryError("the service did not take the message")

    def _service(self) -> Any:
        import apprise  # slow to import

        service = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="cellwatch", app_desc="cellwatch", async_mode=False)
        )
        service.add(self._url)
        return service

    def _send(self, alert: Alert) -> bool:
        lines = [
            alert.detail,
            alert.actor and f"By {alert.actor}.",
            alert.outcome and f"Outcome: {alert.outcome.replace('_', ' ')}.",
            f"Raised {iso_time(alert.raised_us)}. Alarm {alert.alarm_id}.",
        ]
        tone = "success" if is_over(alert) else "failure" if alert.life else "warning"
        body = "\n".join(filter(None, lines))
        return bool(self._service().notify(body, headline(alert), notify_type=tone, body_format="text"))
