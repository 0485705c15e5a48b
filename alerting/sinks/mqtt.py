"""Publishes each alert to an MQTT topic, with the webhook's body."""

import asyncio
import json

from alerting.config import MqttRoute
from alerting.sinks.sink import DeliveryError, Sink
from alerting.sinks.webhook import webhook_body
from schemas.mqtt import BrokerDown, connected, tls_context
from schemas.records import Alert

_TIMEOUT_S = 5  # as for an HTTP route


class Mqtt(Sink):
    """A connection for each alert: they are rare, and one that was kept might have died unnoticed."""

    def __init__(self, route: MqttRoute) -> None:
        self._route, self.heartbeat_s = route, route.heartbeat_s
        self._password, self._tls = route.secret() or None, tls_context(route.broker, route.ca_file)

    async def deliver(self, alert: Alert) -> None:
        route, body = self._route, json.dumps({"id": alert.id} | json.loads(webhook_body(alert)))
        try:
            async with (
                asyncio.timeout(_TIMEOUT_S),
                connected(route.broker, route.username, self._password, self._tls) as client,
            ):
                await client.publish(route.topic, body, qos=1)
        except BrokerDown as error:
            raise DeliveryError(str(error)) from None
        except TimeoutError:
            raise DeliveryError(f"the MQTT broker: no answer within {_TIMEOUT_S} s") from None
