"""The sink for each kind of route."""

from collections.abc import Callable
from typing import Any

from alerting.config import TOPIC_ROUTE, Config, Route
from alerting.sinks.alertmanager import Alertmanager
from alerting.sinks.heartbeat import Heartbeat
from alerting.sinks.messages import Messages
from alerting.sinks.mqtt import Mqtt
from alerting.sinks.pagerduty import PagerDuty
from alerting.sinks.sink import Sink
from alerting.sinks.webhook import Webhook
from schemas import plugins
from schemas.errors import InputError

SINKS: dict[str, Callable[[Any], Sink]] = {
    "webhook": Webhook,
    "alertmanager": Alertmanager,
    "pagerduty": PagerDuty,
    "apprise": Messages,
    "heartbeat": Heartbeat,
    "mqtt": Mqtt,
}


def build_sink(route: Route) -> Sink:
    """Raises InputError."""
    kind: Callable[[Route], Sink] = SINKS.get(route.kind) or plugins.load("routes", route.kind)
    return kind(route)


def build_sinks(config: Config) -> dict[str, Sink]:
    """By route name. Raises InputError."""
    sinks: dict[str, Sink] = {}
    for number, (name, route) in enumerate(config.named_routes(), 1):
        try:
            if name in sinks or name == TOPIC_ROUTE:
                raise InputError(f"the name {name!r} is taken. Give each route its own")
            sinks[name] = build_sink(route)
        except InputError as error:
            raise InputError(f"routes[{number}]: {error}") from None
    return sinks
