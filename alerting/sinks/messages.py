"""Mail, SMS and chat, through Apprise."""

import asyncio
import hashlib
import logging
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from alerting.config import AppriseRoute
from alerting.runtime.threads import in_own_thread
from alerting.sinks.sink import DeliveryError, Sink, headline, is_over
from schemas.errors import InputError
from schemas.records import Alert, iso_time

_TIMEOUT_S = 30  # a backstop: Apprise has shorter ones on its sockets
# Apprise has no common way to address one recipient. These are the lists in which its services keep them.
_LISTS = (
    "targets",
    "channels",
    "rooms",
    "users",
    "groups",
    "topics",
    "phone",
    "devices",
    "members",
    "events",
)


class Messages(Sink):
    def __init__(self, route: AppriseRoute, only: tuple[str, int] | None = None) -> None:
        """`only` is the list and the position of one recipient."""
        logging.getLogger("apprise").setLevel(logging.CRITICAL + 1)  # its warnings can quote the URL
        self._route, self._only = route, only
        self._url = route.secret("It holds an Apprise URL, such as mailtos://user:password@example.org")
        if len(self._service()) != 1:
            raise InputError(f"{route.secret_place} must hold exactly one URL that Apprise knows")

    def recipients(self) -> Mapping[str, Sink]:
        """Apprise reports one result for all, so a retry for a bad one would repeat the message to the rest."""
        service = self._service()[0]
        lists = _lists_of(service)
        if self._only or (len(lists) > 1 and sum(map(len, lists.values())) != len(service)):
            return {}  # not all of these lists hold recipients
        found = {
            hashlib.sha256(f"{name} {recipient}".encode()).hexdigest()[:6]: Messages(
                self._route, (name, number)
            )
            for name, recipients in lists.items()
            for number, recipient in enumerate(recipients)
        }
        return found if len(found) > 1 else {}

    def hosts(self) -> list[str]:
        service = self._service()[0]
        if host := getattr(service, "smtp_host", None):
            return [host]
        address = getattr(service, "notify_url", None)
        if isinstance(address, str) and re.match(r"https?://[\w.-]+(/|$)", address):
            return [urlsplit(address).hostname or ""]
        # In other services' URLs, what stands in the host's place is a token.
        return [service.host] if "host" in service.template_tokens and service.host else []

    async def deliver(self, alert: Alert) -> None:
        who = f" for recipient {self._only[1] + 1}" if self._only else ""
        try:
            async with asyncio.timeout(_TIMEOUT_S):
                sent = await in_own_thread(lambda: self._send(alert))
        except TimeoutError:
            raise DeliveryError(f"no answer in time{who}") from None
        if not sent:
            raise DeliveryError(f"the service did not take the message{who}")

    def _service(self) -> Any:
        import apprise  # slow to import

        service = apprise.Apprise(
            asset=apprise.AppriseAsset(app_id="cellwatch", app_desc="cellwatch", async_mode=False)
        )
        service.add(self._url)
        if self._only:
            for name, recipients in _lists_of(service[0]).items():
                setattr(service[0], name, [recipients[self._only[1]]] if name == self._only[0] else [])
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


def _lists_of(service: object) -> dict[str, list[object]]:
    kept = {name: vars(service).get(name) for name in _LISTS}
    return {name: found for name, found in kept.items() if isinstance(found, list) and found}
