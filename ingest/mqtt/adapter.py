"""Sensors whose samples come as MQTT messages. Those on one broker share a connection."""

from collections.abc import Sequence

from ingest.adapter import Publish, SensorConfig, Source, by_device, side_by_side
from ingest.link import Link, reporter
from ingest.modules.stream import Stream
from ingest.mqtt.broker import Subscription, listen
from ingest.mqtt.messages import Forms, Messages
from schemas.records import now_us


class MqttConfig(SensorConfig, Subscription):
    def claims(self) -> list[str]:
        return [self.claim()]

    def device(self) -> str:
        return self.connection()


async def read_topics(forms: Forms, sources: Sequence[Source[MqttConfig]], publish: Publish) -> None:
    await side_by_side(_read(forms, served, publish) for served in by_device(sources))


async def _read(forms: Forms, sources: Sequence[Source[MqttConfig]], publish: Publish) -> None:
    config, framers = sources[0].config, {source.config.topic: source.framer for source in sources}
    streams: dict[str, Stream] = {}

    def start() -> None:
        streams.update(
            {topic: Stream(Messages(forms, now_us), framers[topic], now_us()) for topic in framers}
        )

    def receive(topic: str, payload: bytes, is_retained: bool) -> None:
        if topic in streams and not is_retained:
            for frame in streams[topic].receive(payload, now_us()):
                publish(frame)

    await listen(config, framers, Link(config.broker, reporter(sources, publish)), start, receive)
