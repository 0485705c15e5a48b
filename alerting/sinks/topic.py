"""The alert topic, as one more route."""

from alerting.bus.publisher import Publisher
from alerting.errors import Unavailable
from alerting.sinks.sink import DeliveryError, Sink
from schemas.records import Alert


class Topic(Sink):
    heartbeat_s = 60

    def __init__(self, publisher: Publisher) -> None:
        self._publisher = publisher

    async def deliver(self, alert: Alert) -> None:
        try:
            await self._publisher.publish(alert)
        except Unavailable as error:
            raise DeliveryError(str(error)) from None
