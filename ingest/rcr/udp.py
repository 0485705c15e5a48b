"""Listens for RCR units with the UDP firmware. Units that share a port are told apart by their address."""

import asyncio
from collections.abc import Sequence
from typing import Any

from ingest.adapter import Publish, Source, by_device, side_by_side
from ingest.link import Link, reporter
from ingest.rcr.datagrams import Datagrams
from ingest.udp import OneSender, UdpConfig, listening
from schemas.records import now_us


class RcrUdpConfig(UdpConfig):
    def claims(self) -> list[str]:
        return [f"UDP on {self.listen} from {self.sender or 'any sender'}"]


class _Port(asyncio.DatagramProtocol):
    def __init__(self, sources: Sequence[Source[RcrUdpConfig]]) -> None:
        self.units = {str(source.config.sender or ""): Datagrams(source.framer) for source in sources}
        self._unnamed = OneSender()

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        time_us, unit = now_us(), self.units.get(addr[0])
        if unit is None and self._unnamed.allows(addr[0], time_us):
            unit = self.units.get("")  # that of the sensor without a `sender`
            self._unnamed.heard(addr[0], time_us)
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
