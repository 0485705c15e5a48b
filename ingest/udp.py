"""What the adapters that listen for datagrams share."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from pydantic import IPvAnyAddress

from ingest.adapter import SensorConfig
from ingest.link import Outage
from schemas.records import SECOND_US
from schemas.sections import Address, HostPort

_FORGET_SENDER_US = 5 * SECOND_US


class UdpConfig(SensorConfig):
    listen: Address
    sender: IPvAnyAddress | None = None

    def device(self) -> str:
        return str(self.listen)


class OneSender:
    """Follows one host at a time: two devices mixed would vouch for each other."""

    def __init__(self) -> None:
        self._host, self._heard_us = "", 0

    def allows(self, host: str, time_us: int) -> bool:
        return host == self._host or abs(time_us - self._heard_us) > _FORGET_SENDER_US

    def heard(self, host: str, time_us: int) -> None:
        self._host, self._heard_us = host, time_us


@asynccontextmanager
async def listening(protocol: asyncio.DatagramProtocol, address: HostPort) -> AsyncIterator[None]:
    """Raises Outage if the UDP address cannot be had."""
    try:
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: protocol, local_addr=address
        )
    except OSError as error:
        raise Outage(f"cannot listen on {address}: {error.strerror}") from None
    with closing(transport):
        yield
