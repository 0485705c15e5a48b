"""What every sink is, and the words and states that they share."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from schemas.records import Alert, iso_time

_CHANGES = {
    "alarm.escalated": "UNANSWERED",
    "alarm.reminder": "STILL UNANSWERED",
    "alarm.resounded": "STILL OPEN",
    "alarm.acknowledged": "Acknowledged",
    "alarm.cleared": "Cleared",
    "alarm.closed": "Closed",
    "alarm.amended": "Outcome amended",
    "alarm.shelved": "Shelved",
    "alarm.out_of_service": "Out of service",
    "test": "TEST",
}


class DeliveryError(Exception):
    """Worth another try. The text is logged and shown, so it never holds a URL or a secret."""

    retry_after_s: float = 0
    """How long the receiver has asked to be left alone."""

    def __init__(self, *cause: object, retry_after_s: float = 0) -> None:
        super().__init__(*cause)
        self.retry_after_s = retry_after_s


class Rejected(DeliveryError):
    """The receiver will never take this alert."""


class Sink(ABC):
    """Building one reads its secret and raises InputError; it opens no connection."""

    heartbeat_s: float | None = None
    refresh_s: float | None = None
    """For a receiver that forgets: how often it is sent each open alarm again, as `alarm.standing`."""

    @abstractmethod
    async def deliver(self, alert: Alert) -> None:
        """Returns once the receiver has it, and raises DeliveryError otherwise. Calls may overlap."""

    def recipients(self) -> Mapping[str, "Sink"]:
        """A sink for each, if there are several that can fail apart. The keys are stored, so they hold no secret."""
        return {}

    def hosts(self) -> list[str]:
        """Names to look up ahead of need, so that their addresses are known in a DNS outage."""
        return []

    async def close(self) -> None:  # noqa: B027
        pass


def is_over(alert: Alert) -> bool:
    """Whether a pager may stop. For a life alarm that takes a check, not just a breath."""
    return alert.state in ("closed", "shelved", "out_of_service") or not (alert.active or alert.life)


def headline(alert: Alert) -> str:
    """One line, whatever the names hold, since it goes into mail headers."""
    change = _CHANGES.get(alert.type, "ALARM" if alert.life else "Fault")
    if alert.life and alert.type == "alarm.cleared":
        change = "Ended, CHECK STILL NEEDED"
    place = ", ".join(filter(None, (alert.cell, alert.unit, alert.site)))
    return " ".join(f"{change}: {alert.kind.replace('_', ' ')} - {place}".split())


def as_json(alert: Alert) -> dict[str, object]:
    same = ("site", "unit", "cell", "cells", "sensor", "kind", "life", "priority", "detail")
    progress = ("state", "active", "tier", "call", "actor", "outcome")
    return {"id": alert.alarm_id, "raised_at": iso_time(alert.raised_us)} | {
        key: getattr(alert, key) for key in same + progress
    }
