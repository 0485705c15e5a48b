"""The site-file keys that name a broker and a topic, and listening to such topics."""

import asyncio
import json
import os
from collections.abc import Callable, Collection
from typing import Any, Self

from pydantic import model_validator

from ingest.link import Link, Outage
from schemas.errors import InputError
from schemas.mqtt import BrokerDown, BrokerUrl, Topic, connected, tls_context
from schemas.records import SECOND_US
from schemas.sections import Section, SitePath

FRESH_US = 3 * SECOND_US
"""How far a message's own time may lie from ours: a second's samples, the way here, and two clocks' errors."""
_LARGEST = 64 * 1024  # bytes
_REFUSED = 0x80


class Subscription(Section):
    broker: BrokerUrl
    topic: Topic
    username: str | None = None
    password_env: str | None = None
    password_file: SitePath | None = None
    ca_file: SitePath | None = None

    @model_validator(mode="after")
    def _one_password(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("has both password_env and password_file. Keep one")
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        return self

    def claim(self) -> str:
        return f"the topic {self.topic} on {self.broker.partition('://')[2]}"

    def connection(self) -> str:
        """Subscriptions that give the same answer share one."""
        return repr((self.broker, self.username, self.password_env, self.password_file, self.ca_file))

    def password(self) -> str | None:
        """Raises InputError."""
        if self.password_file:
            try:
                return self.password_file.read_text("utf-8-sig", "replace").strip()
            except OSError as error:
                raise InputError(f"password_file cannot be read: {error.strerror}") from None
        if self.password_env and not os.environ.get(self.password_env):
            raise InputError("the variable that password_env names is not set")
        return os.environ[self.password_env] if self.password_env else None


async def listen(
    to: Subscription,
    topics: Collection[str],
    link: Link,
    on_connect: Callable[[], None],
    on_message: Callable[[str, bytes, bool], None],
) -> None:
    """Never ends. `on_message` gets the topic, the payload, and whether the broker had retained it."""
    while True:
        async with link.attempt():
            try:
                tls = tls_context(to.broker, to.ca_file)
                async with connected(to.broker, to.username, to.password(), tls) as client:
                    answers = await client.subscribe([(topic, 0) for topic in topics])
                    if all(getattr(answer, "value", answer) == _REFUSED for answer in answers):
                        raise Outage("the MQTT broker: it refuses the subscription")
                    link.working()
                    on_connect()
                    async for message in client.messages:
                        on_message(message.topic.value, message.payload, message.retain)
                        await asyncio.sleep(0)  # a flood must not starve the other adapters
            except (BrokerDown, InputError) as error:
                raise Outage(str(error)) from None


def json_object(payload: bytes) -> dict[str, Any] | None:
    try:
        found = json.loads(payload) if len(payload) <= _LARGEST else None
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict) else None
