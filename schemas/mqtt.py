"""A connection to an MQTT broker, for the sensors and doors of `ingest` and the route of `alerting`."""

import asyncio
import ssl
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator

from schemas.errors import InputError

if TYPE_CHECKING:
    from aiomqtt import Client

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_TIMEOUT_S = 5
_KEEPALIVE_S = 5  # a broker that has vanished is noticed within twice this
_MOST_QUEUED = 20_000


class BrokerDown(Exception):
    """The text never holds an address or a password."""


def _check_url(text: str) -> str:
    parts = urlsplit(text)
    if parts.scheme not in _PORTS or not parts.hostname or parts.port == 0 or parts.path.strip("/"):
        raise ValueError('not an MQTT broker. Write "mqtts://host:8883", or "mqtt://host:1883" without TLS')
    if parts.username is not None:
        raise ValueError("put the account into username, and its password into a variable or a file")
    return f"{parts.scheme}://{parts.netloc.lower()}" + ("" if parts.port else f":{_PORTS[parts.scheme]}")


def _check_topic(text: str) -> str:
    if not 0 < len(text) <= 500 or not text.isprintable() or "+" in text or "#" in text:
        raise ValueError('write one topic, without "+" or "#", such as "cells/a-101/radar"')
    return text


BrokerUrl = Annotated[str, AfterValidator(_check_url)]
Topic = Annotated[str, AfterValidator(_check_topic)]


def tls_context(url: str, ca_file: Path | None) -> ssl.SSLContext | None:
    """Raises InputError."""
    if not url.startswith("mqtts:"):
        if ca_file:
            raise InputError("ca_file needs an address that begins with mqtts://")
        return None
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"ca_file: {ca_file} cannot be used: {error.strerror}") from None


@asynccontextmanager
async def connected(
    url: str, username: str | None, password: str | None, tls: ssl.SSLContext | None
) -> AsyncIterator["Client"]:
    """With a clean session, so that the broker keeps nothing back for later. Raises BrokerDown."""
    import aiomqtt

    parts = urlsplit(url)
    client = aiomqtt.Client(
        parts.hostname or "",
        parts.port or 0,
        username=username,
        password=password,
        tls_context=tls,
        clean_session=True,
        timeout=_TIMEOUT_S,
        keepalive=_KEEPALIVE_S,
        max_queued_incoming_messages=_MOST_QUEUED,
    )
    try:
        async with client:
            try:
                yield client
            finally:
                # aiomqtt's private keep-alive would close the socket under a goodbye that is not yet written.
                if keep_alive := getattr(client, "_misc_task", None):
                    keep_alive.cancel()
    except (aiomqtt.MqttError, UnicodeError) as error:
        if (task := asyncio.current_task()) and task.cancelling():  # a failed goodbye must not undo that
            raise asyncio.CancelledError from None
        raise BrokerDown(f"the MQTT broker: {_cause(str(error))}") from None


def _cause(text: str) -> str:
    if "CERTIFICATE_VERIFY_FAILED" in text:
        return "its TLS certificate was refused; check ca_file and the host name"
    if "authorized" in text.lower() or "password" in text.lower():
        return "it refuses the username or the password"
    return text.rpartition("] ")[2].lower()
