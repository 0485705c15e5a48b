"""Prometheus Alertmanager, through its API v2."""

import json

from alerting.config import AlertmanagerRoute
from alerting.sinks.http import HttpSink, time_in
from alerting.sinks.sink import headline, is_over
from schemas.records import SECOND_US, Alert, iso_time, now_us

_PATH = "/api/v2/alerts"
_FIRES_FOR_S = 3600  # should cellwatch die, an open alarm must not soon look resolved
_TEST_S = 120
_MARGIN_US = 2 * SECOND_US
_SEVERITY = {"high": "critical", "medium": "warning", "low": "info"}


class Alertmanager(HttpSink):
    refresh_s = 30  # it keeps alerts in memory only

    def __init__(self, route: AlertmanagerRoute) -> None:
        self._url, self.heartbeat_s = route.url.rstrip("/").removesuffix(_PATH) + _PATH, route.heartbeat_s
        self._headers = {"authorization": f"Bearer {token}"} if (token := route.secret()) else {}
        self._firing: dict[str, dict[str, str]] = {}
        self._ahead_us = 0
        """Its clock, ahead of ours."""

    async def deliver(self, alert: Alert) -> None:
        labels = _labels(alert)
        if not await self._tell(alert, labels):
            await self._tell(alert, labels)
        if is_over(alert):
            self._firing.pop(alert.alarm_id, None)
        else:
            self._firing[alert.alarm_id] = labels

    async def _tell(self, alert: Alert, labels: dict[str, str]) -> bool:
        """False if the answer shows that we had its clock wrong.

        It ignores an end that lies ahead of its own clock, by however little, and goes on firing.
        """
        ahead_us = self._ahead_us
        time_us = now_us() + ahead_us
        over_us = time_us - _MARGIN_US
        lasts_s = {"test": _TEST_S, "heartbeat": 3 * (self.heartbeat_s or 0)}.get(alert.type, _FIRES_FOR_S)
        posted = {
            "labels": labels,
            "annotations": {"summary": headline(alert), "description": alert.detail, "state": alert.state},
            "startsAt": iso_time(min(alert.raised_us, over_us)),
            "endsAt": iso_time(over_us if is_over(alert) else time_us + int(lasts_s * SECOND_US)),
        }
        # Labels are an alert's identity there, so a change of priority would leave the old one firing.
        before = self._firing.get(alert.alarm_id, labels)
        ended = [] if before == labels else [posted | {"labels": before, "endsAt": iso_time(over_us)}]
        sent_us = now_us()
        headers = await self.post(self._url, json.dumps([posted, *ended]).encode(), self._headers)
        if (theirs_s := time_in(headers.get("date"))) is None:
            return True
        theirs_us = round(theirs_s * SECOND_US)  # in whole seconds, at some time between our sending and now
        if sent_us + ahead_us - _MARGIN_US * 3 // 4 <= theirs_us <= now_us() + ahead_us + SECOND_US:
            return True
        self._ahead_us = theirs_us - now_us()
        return False


def _labels(alert: Alert) -> dict[str, str]:
    labels = {
        "alertname": "Cellwatch" + alert.kind.title().replace("_", ""),
        "alarm_id": alert.alarm_id,
        "site": alert.site,
        "unit": alert.unit,
        "cell": alert.cell,
        "kind": alert.kind,
        "life": str(alert.life).lower(),
        "priority": alert.priority,
        "severity": _SEVERITY[alert.priority],
    }
    return {name: value for name, value in labels.items() if value}
