"""PagerDuty, through its Events API v2."""

import json

from alerting.config import PagerDutyRoute
from alerting.sinks.http import HttpSink
from alerting.sinks.sink import as_json, headline, is_over
from schemas.records import Alert, iso_time

_SEVERITY = {"high": "critical", "medium": "error", "low": "warning"}


class PagerDuty(HttpSink):
    """An acknowledged incident ignores triggers, so each new call opens another and resolves the one before."""

    def __init__(self, route: PagerDutyRoute) -> None:
        self._url, self._key = route.url, route.secret("Use the integration key of an Events API v2 service")

    async def deliver(self, alert: Alert) -> None:
        if is_over(alert):
            await self._send("resolve", alert, alert.call)
        elif alert.state == "acknowledged":
            await self._send("acknowledge", alert, alert.call)
        else:
            await self._send("trigger", alert, alert.call)
            if alert.call > 1 and alert.type not in ("alarm.reminder", "alarm.cleared"):
                await self._send("resolve", alert, alert.call - 1)

    async def _send(self, action: str, alert: Alert, call: int) -> None:
        event: dict[str, object] = {
            "routing_key": self._key,
            "event_action": action,
            "dedup_key": f"{alert.alarm_id[:240]}-{call}",
        }
        if action == "trigger":
            where = {"component": alert.cell, "group": alert.unit}
            event["payload"] = {
                "summary": f"{headline(alert)}. {alert.detail}"[:1024],
                "source": alert.site,
                "severity": _SEVERITY[alert.priority],
                "timestamp": iso_time(alert.raised_us),
                "class": alert.kind,
                "custom_details": as_json(alert),
            } | {name: value for name, value in where.items() if value}
        await self.post(self._url, json.dumps(event).encode(), final=[400])
