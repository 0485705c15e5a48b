"""Remembers the alarms that are over, so that a record read twice does not raise one twice."""

from typing import NamedTuple

from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.records import Alarm
from schemas.topics import ALARMS

_KEEP_S = 1.5 * ALARMS.retention_h * 3600  # Kafka deletes late, and a lost offset replays all it has
_PRUNE_S = 3600
_NEXT_RECORD_S = 15  # records repeat every 10 s


class _Ended(NamedTuple):
    closed_us: int
    record_us: int
    raised: int
    recheck_s: float | None
    """Set while the condition holds on after the check that closed its alarm."""
    tier: int = 1
    """Where the alarm starts if it is raised again in that time."""
    arrest_in: str = ""
    """The cell, if the alarm was for no breathing."""


class Episodes:
    def __init__(self, journal: Journal, clock: Clock) -> None:
        self._journal, self._clock = journal, clock
        self._ended = journal.restore("episode", lambda saved: _Ended(*saved))
        self._pruned_s = clock.steady_s()

    def is_news(self, alarm: Alarm) -> bool:
        """Whether a record that belongs to no open alarm should open one."""
        ended = self._ended.get(alarm.id)
        if ended is None:
            return True
        if ended.recheck_s is not None:
            return alarm.active and self._clock.has_passed(ended.closed_us, ended.recheck_s)
        return alarm.active and alarm.time_us > ended.record_us

    def next_id(self, alarm: Alarm) -> str:
        ended = self._ended.get(alarm.id)
        return f"{alarm.id}-{ended.raised + 1}" if ended else alarm.id

    def first_tier(self, alarm: Alarm) -> int:
        ended = self._ended.get(alarm.id)
        return ended.tier if ended and ended.recheck_s is not None else 1

    def attended(self) -> set[str]:
        """The cells where a check has closed an arrest that holds on, and that is not yet due to call again."""
        return {
            ended.arrest_in
            for ended in self._ended.values()
            if ended.recheck_s is not None
            and not self._clock.has_passed(ended.closed_us, ended.recheck_s + _NEXT_RECORD_S)
        }

    def close(self, alarm: Alarm, recheck_s: float | None = None, tier: int = 1) -> None:
        raised = self._ended[alarm.id].raised + 1 if alarm.id in self._ended else 1
        cell = alarm.cell if alarm.kind == "no_breathing" else ""
        self._put(alarm.id, _Ended(self._clock.now_us(), alarm.time_us, raised, recheck_s, tier, cell))

    def follow(self, alarm: Alarm) -> None:
        """Take note of a record that is not news."""
        ended = self._ended[alarm.id]
        if ended.recheck_s is not None:
            recheck_s = ended.recheck_s if alarm.active else None
            self._put(
                alarm.id, ended._replace(record_us=max(ended.record_us, alarm.time_us), recheck_s=recheck_s)
            )

    def tick(self) -> None:
        if self._clock.steady_s() - self._pruned_s > _PRUNE_S:
            self._pruned_s, oldest_us = self._clock.steady_s(), self._clock.now_us() - _KEEP_S * 1e6
            for key in [key for key, ended in self._ended.items() if ended.closed_us < oldest_us]:
                del self._ended[key]
                self._journal.drop("episode", key)

    def _put(self, key: str, ended: _Ended) -> None:
        self._ended[key] = ended
        self._journal.put("episode", key, ended)
