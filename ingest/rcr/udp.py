"""Listens for RCR units with the UDP firmware. Units that share a port are told apart by their address."""

import asyncio
from collections.abc import Sequence
from typing import Any

from pydantic import IPvAnyAddress

from ingest.adapter import Publish, SensorConfig, Source, by_device, side_by_side
from ingest.link import Link, listening, reporter
from ingest.rcr.datagrams import Datagrams
from schemas.records import SECOND_US, now_us
from schemas.sections import Address

_FORGET_SENDER_US = 5 * SECOND_US


class RcrUdpConfig(SensorConfig):
    listen: Address
    sender: IPvAnyAddress | None = None

    def claims(self) -> list[str]:
        return [f"UDP on {self.listen} from {self.sender or 'any sender'}"]

    def device(self) -> str:
        return str(self.listen)


class _Port(asyncio.DatagramProtocol):
    def __init__(self, sources: Sequence[Source[RcrUdpConfig]]) -> None:
        self.units = {str(source.config.sender or ""): Datagrams(source.framer) for source in sources}
        self._adopted, self._adopted_us = "", 0

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        time_us, unit = now_us(), self.units.get(addr[0])
        # A sensor without `sender` follows one address at a time: two units mixed would vouch for each other.
        if unit is None and (addr[0] == self._adopted or abs(time_us - self._adopted_us) > _FORGET_SENDER_US):
            unit, self._adopted, self._adopted_us = self.units.get(""), addr[0], time_us
        if unit is not None:
            unit.receive(data, time_us)


async def listen_for_units(sources: Sequence[Source[RcrUdpConfig]], publish: Publish) -> None:
    await side_by_side(_listen(served, publish) for served in by_device(sources))


async def _listen(sources: Sequence[Source[RcrUdpConfig]], publish: Publish) -> None:
    address, port = sources[0].config.listen, _Port(sources)
    link = Link(f"UDP on {address}", reporter(sources, publish))
    while True:
        async with link.attempt(), listening(port, address):
            link.working()
            while True:
                await asyncio.sleep(1)
                for unit in port.units.values():
                    if frame := unit.flush(now_us()):
                        publish(frame)
