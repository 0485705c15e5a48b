"""Alarm records, which repeat while a condition holds, become one alert for each change."""

from alerting.config import Config
from schemas.records import Alarm, Alert


class Alerts:
    """After a restart an open alarm is announced again, under the same ids."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._open: set[str] = set()

    def on_alarm(self, alarm: Alarm) -> Alert | None:
        if alarm.active and alarm.id in self._open:
            return None
        (self._open.add if alarm.active else self._open.discard)(alarm.id)
        change = "raised" if alarm.active else "cleared"
        return Alert(
            id=f"{alarm.id}-{change}",
            type=f"alarm.{change}",
            time_us=alarm.raised_us if alarm.active else alarm.time_us,
            alarm_id=alarm.id,
            site=self._config.site,
            unit=self._config.units.get(alarm.cell),
            cell=alarm.cell,
            sensor=alarm.sensor,
            kind=alarm.kind,
            life=alarm.life,
            priority=alarm.priority,
            raised_us=alarm.raised_us,
            detail=alarm.detail,
        )
