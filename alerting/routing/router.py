"""Decides which routes get an alert, and sends what each needs at intervals."""

import asyncio
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from alerting.alarms.findings import Finding
from alerting.config import TOPIC_ROUTE, Config, Route
from alerting.journal.writer import Journal
from alerting.routing.notices import marked_test
from alerting.routing.queue import RouteQueue, Saved
from alerting.runtime.clock import Clock
from alerting.sinks.sink import Sink
from schemas.records import Alert

DOWN_AFTER_S = 15  # a receiver's restart is not worth an alarm
_LOOK_UP_EVERY_S = 60


def matches(route: Route, alert: Alert, units: Collection[str | None]) -> bool:
    return (
        route.kind != "heartbeat"
        and route.tier <= alert.tier
        and (not route.kinds or alert.kind in route.kinds)
        and (not route.priorities or alert.priority in route.priorities)
        and (not route.units or not units or any(unit in route.units for unit in units))
    )


def units_without_a_route(config: Config) -> list[str | None]:
    """Those from which no route of tier 1 takes a no_breathing alarm."""
    arrest = replace(marked_test(config.site, 0, ""), kind="no_breathing", priority="high")
    units = sorted(set(config.units.values()), key=str)
    return [unit for unit in units if not any(matches(route, arrest, [unit]) for route in config.routes)]


async def _keep_looking_up(host: str) -> None:
    """A page may be the first call in weeks. The role keeps the last good address, so there has to be one."""
    while True:
        with suppress(OSError, ValueError):
            await asyncio.get_running_loop().getaddrinfo(host, None)
        await asyncio.sleep(_LOOK_UP_EVERY_S)


class Router:
    def __init__(
        self, routes: Mapping[str, Route], sinks: Mapping[str, Sink], journal: Journal, clock: Clock
    ) -> None:
        """A sink with no route, as the topic's is, gets every alert."""
        self.routes, self._clock = routes, clock
        self.queues = {name: RouteQueue(name, sink, journal, clock) for name, sink in sinks.items()}
        self.top_tier = max((route.tier for route in routes.values()), default=1)
        self._beaten_s = {TOPIC_ROUTE: clock.steady_s()}
        self._refreshed_s: dict[str, float] = {}
        self._topic_excused_s = clock.steady_s()
        for key, saved in sorted(
            journal.restore("delivery", Saved.load).items(), key=lambda pair: pair[1].order
        ):
            if saved.route not in self.queues or not self.queues[saved.route].restore(saved):
                journal.drop("delivery", key)
                journal.record(
                    "delivery.dropped",
                    cell=saved.alert.cell,
                    alarm=saved.alert.alarm_id,
                    route=saved.route,
                    alert=saved.alert.id,
                    cause="the route or its recipient is no longer in the site file",
                )

    async def run(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            for queue in self.queues.values():
                tasks.create_task(queue.run())
                for host in queue.sink.hosts():
                    tasks.create_task(_keep_looking_up(host))

    def send(self, alert: Alert, units: Collection[str | None], told: Sequence[str]) -> list[str]:
        names = [
            name
            for name in self.queues
            if (name in told or name not in self.routes or matches(self.routes[name], alert, units))
            and (alert.kind, alert.sensor) != ("route_down", name)
        ]
        for name in names:
            self.queues[name].add(alert)
        return names

    def send_everywhere(self, alert: Alert) -> None:
        for queue in self.queues.values():
            queue.add(alert)

    def tick(self, heartbeat: Callable[[], Alert], standing: Callable[[str], Iterable[Alert]]) -> None:
        for name, queue in self.queues.items():
            if self._is_due(self._beaten_s, name, queue.sink.heartbeat_s):
                queue.add(heartbeat(), kept=False)
            if self._is_due(self._refreshed_s, name, queue.sink.refresh_s):
                for alert in standing(name):
                    queue.add(alert, kept=False)

    def findings(self, bus_is_silent: bool, were_down: Collection[str | None]) -> Iterator[Finding]:
        """A dead broker already has its alarm, for the cells, so the topic does not get a second."""
        now_s = self._clock.steady_s()
        if bus_is_silent:
            self._topic_excused_s = now_s
        for name, queue in self.queues.items():
            failing_s = queue.failing_s()
            if name == TOPIC_ROUTE and now_s - self._topic_excused_s < DOWN_AFTER_S:
                continue
            unproven = (
                name in were_down and queue.delivered_us is None and queue.is_waiting()
            )  # since a restart
            if unproven or (failing_s is not None and failing_s >= DOWN_AFTER_S):
                detail = f"Alerts are not reaching {name}: {queue.problem or 'no answer yet'}."
                yield Finding("route_down", "medium", detail, sensor=name)

    def _is_due(self, last_s: dict[str, float], name: str, every_s: float | None) -> bool:
        now_s = self._clock.steady_s()
        if every_s is None or now_s - last_s.get(name, -math.inf) < every_s:
            return False
        last_s[name] = now_s
        return True
