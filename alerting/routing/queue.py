"""One route's undelivered alerts: in order for each alarm and recipient, life alarms first, tried until they arrive."""

import asyncio
import logging
import math
from collections import Counter, deque
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any

from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from alerting.sinks.sink import DeliveryError, Rejected, Sink
from schemas.records import SECOND_US, Alert

log = logging.getLogger(__name__)

_LONGEST_PAUSE_S = 3  # with a sink's 5 s time-out, a receiver that returns is served within 8 s
_GIVE_UP_S = 72 * 3600  # a long weekend
_AT_ONCE = 4
_AT_ONCE_FOR_LIFE = 32  # so that hanging technical alerts never make a life alarm wait
_LONGEST_WAIT_S = 300  # of those that a receiver asks for
_LONGEST_WAIT_FOR_LIFE_S = 10
_REST_S = 0.25  # after a failure, so that a long queue does not hammer a dead receiver


@dataclass(frozen=True)
class Saved:
    """A delivery as the journal keeps it."""

    route: str
    alert: Alert
    order: int
    queued_us: int
    recipient: str = ""

    @classmethod
    def load(cls, saved: dict[str, Any]) -> "Saved":
        return cls(**saved | {"alert": Alert(**saved["alert"])})


@dataclass
class Delivery:
    alert: Alert
    order: int
    queued_us: int
    kept: bool
    """False for heartbeats and refreshes, which are not journalled and give way to anything newer."""
    recipient: str = ""
    """Empty where the route has only one."""
    attempts: int = 0
    retry_s: float = 0
    failing_since_s: float | None = None
    sending: bool = False

    @property
    def lane(self) -> tuple[str, str]:
        return self.alert.alarm_id, self.recipient


class RouteQueue:
    def __init__(self, name: str, sink: Sink, journal: Journal, clock: Clock) -> None:
        self.name, self.sink, self._journal, self._clock = name, sink, journal, clock
        self.results = Counter({"delivered": 0, "failed": 0, "dropped": 0})
        self.problem: str | None = None
        self.delivered_us: int | None = None
        self._lanes: dict[tuple[str, str], deque[Delivery]] = {}
        self._recipients = dict(sink.recipients()) or {"": sink}
        self._order = 0
        self._rejected_s: float | None = None
        self._sending = Counter[str]()
        self._left_alone_s = -math.inf
        self._wake = asyncio.Event()

    def __len__(self) -> int:
        return sum(delivery.kept for lane in self._lanes.values() for delivery in lane)

    def is_waiting(self) -> bool:
        return bool(self._lanes)

    def failing_s(self) -> float | None:
        """For how long something has not been getting through."""
        since = [lane[0].failing_since_s for lane in self._lanes.values()] + [self._rejected_s]
        oldest_s = min((since_s for since_s in since if since_s is not None), default=None)
        return None if oldest_s is None else self._clock.steady_s() - oldest_s

    def restore(self, saved: Saved) -> bool:
        """False if its recipient is no longer the route's."""
        delivery = Delivery(saved.alert, saved.order, saved.queued_us, True, saved.recipient)
        self._order = max(self._order, saved.order)
        if saved.recipient in self._recipients:
            self._lanes.setdefault(delivery.lane, deque()).append(delivery)
            return True
        if saved.recipient:
            return False
        self._journal.drop("delivery", self._key(delivery))  # the route had one recipient then
        for recipient in self._recipients:
            self._append(replace(delivery, recipient=recipient))
        return True

    def add(self, alert: Alert, kept: bool = True) -> None:
        for recipient in self._recipients:
            lane = self._lanes.get((alert.alarm_id, recipient))
            if lane and lane[-1].kept and (not kept or alert.type == "alarm.reminder"):
                continue  # it has not had the last message yet; a pile of reminders would add nothing
            self._order += 1
            self._append(Delivery(alert, self._order, self._clock.now_us(), kept, recipient))
        self._wake.set()

    def _append(self, delivery: Delivery) -> None:
        lane = self._lanes.setdefault(delivery.lane, deque())
        if lane and not lane[-1].kept and not lane[-1].sending:
            delivery.failing_since_s = lane.pop().failing_since_s
        lane.append(delivery)
        if delivery.kept:
            saved = asdict(
                Saved(self.name, delivery.alert, delivery.order, delivery.queued_us, delivery.recipient)
            )
            if not delivery.recipient:
                del saved["recipient"]  # so that the release before can still take over
            self._journal.put("delivery", self._key(delivery), saved)

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                self._wake.clear()
                now_s = self._clock.steady_s()
                heads = (lane[0] for lane in self._lanes.values())
                ready = [head for head in heads if not head.sending and head.retry_s <= now_s]
                technical = 0 if now_s < self._left_alone_s else _AT_ONCE
                for head in sorted(ready, key=lambda head: (not head.alert.life, head.retry_s, head.order)):
                    if self._sending[head.recipient] < (_AT_ONCE_FOR_LIFE if head.alert.life else technical):
                        head.sending = True
                        self._sending[head.recipient] += 1
                        tasks.create_task(self._attempt(head))
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.2 if self._lanes else None):
                        await self._wake.wait()

    async def _attempt(self, delivery: Delivery) -> None:
        delivery.attempts += 1
        try:
            await self._recipients[delivery.recipient].deliver(delivery.alert)
        except Rejected as error:
            self.problem, self._rejected_s = str(error), self._rejected_s or self._clock.steady_s()
            self._finish(delivery, "dropped", cause=self.problem)
        except Exception as error:  # a fault in a sink must not end the route; its text may hold a secret
            self._fail(
                delivery, error if isinstance(error, DeliveryError) else DeliveryError(type(error).__name__)
            )
            await asyncio.sleep(_REST_S)
        else:
            self._rejected_s, self.delivered_us = None, self._clock.now_us()
            self._finish(delivery, "delivered")
        finally:
            delivery.sending = False
            self._sending[delivery.recipient] -= 1
            self._wake.set()

    def _fail(self, delivery: Delivery, error: DeliveryError) -> None:
        now_s, cause = self._clock.steady_s(), str(error)
        self.problem = cause
        self.results["failed"] += 1
        # A wait that the receiver asks for holds back all technical alerts, but only this one life alarm.
        self._left_alone_s = max(self._left_alone_s, now_s + min(error.retry_after_s, _LONGEST_WAIT_S))
        pause_s = min(2 ** min(delivery.attempts, 8) / 4, _LONGEST_PAUSE_S)
        delivery.retry_s = now_s + max(pause_s, min(error.retry_after_s, _LONGEST_WAIT_FOR_LIFE_S))
        if delivery.failing_since_s is None:
            delivery.failing_since_s = now_s
            log.warning("route %s: %s; trying again", self.name, cause)
            self._note(delivery, "failed", cause=cause)
        lane = self._lanes[delivery.lane]
        if not delivery.kept and len(lane) > 1:
            lane.popleft()
            lane[0].failing_since_s = delivery.failing_since_s
        elif self._clock.now_us() - delivery.queued_us > _GIVE_UP_S * SECOND_US:
            self._rejected_s = delivery.failing_since_s
            self._finish(delivery, "dropped", cause=cause)

    def _finish(self, delivery: Delivery, result: str, **data: object) -> None:
        lane = self._lanes[delivery.lane]
        lane.popleft()
        if not lane:
            del self._lanes[delivery.lane]
        self.results[result] += 1
        if result == "dropped":
            log.error("route %s: gave up on alert %s: %s", self.name, delivery.alert.id, self.problem)
        self._note(delivery, result, **data)
        if delivery.kept:
            self._journal.drop("delivery", self._key(delivery))

    def _note(self, delivery: Delivery, result: str, **data: object) -> None:
        if delivery.kept:
            alert = delivery.alert
            self._journal.record(
                f"delivery.{result}",
                actor=None,
                cell=alert.cell,
                alarm=alert.alarm_id,
                route=self.name,
                alert=alert.id,
                attempts=delivery.attempts,
                **data | ({"recipient": delivery.recipient} if delivery.recipient else {}),
            )

    def _key(self, delivery: Delivery) -> str:
        return "/".join(filter(None, (self.name, delivery.alert.id, delivery.recipient)))
