"""When the archive leaves its CPU to the workers. The bus keeps what it has not read."""

import math
from collections.abc import Iterable

from schemas.records import Alert, Record

_LONGEST_S = 3600  # for one overload; far less than the bus keeps


class Rest:
    def __init__(self) -> None:
        self._alarm_id, self._until_s = "", -math.inf

    def is_due(self, alerts: Iterable[Record], now_s: float) -> bool:
        for alert in alerts:
            if isinstance(alert, Alert) and alert.kind == "overloaded":
                if alert.alarm_id != self._alarm_id:
                    self._alarm_id, self._until_s = alert.alarm_id, now_s + _LONGEST_S
                if not alert.active:
                    self._until_s = now_s
        return now_s < self._until_s
