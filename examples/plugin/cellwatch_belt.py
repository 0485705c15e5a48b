"""A toy chest belt that sends one number in each UDP datagram, and a route that writes to a file."""

import asyncio
import socket
from collections.abc import Sequence

import numpy as np

from cellwatch import plugin

BREATH_MM = 1.0  # a belt that stretches this far within a second is being breathed against


class UdpConfig(plugin.SensorConfig):
    port: int


async def listen(source: plugin.Source[UdpConfig], publish: plugin.Publish) -> None:
    with socket.socket(type=socket.SOCK_DGRAM) as port:
        port.setblocking(False)
        port.bind(("127.0.0.1", source.config.port))
        while True:
            text = await asyncio.get_running_loop().sock_recv(port, 64)
            try:
                publish(source.framer.frame(np.array([plugin.now_us()]), [[float(text)]], ["signal"]))
            except ValueError:
                publish(source.framer.report(plugin.now_us(), "fault", f"not a number: {text!r}"))


async def listen_to_all(sources: Sequence[plugin.Source[UdpConfig]], publish: plugin.Publish) -> None:
    await plugin.side_by_side(listen(source, publish) for source in sources)


class Stretch:
    def __init__(self, setup: plugin.Setup) -> None:
        self._last_breath_us: int | None = None

    def step(self, second: plugin.Second) -> plugin.Reading:
        breathing = np.ptp(second.samples) > BREATH_MM
        if breathing:
            self._last_breath_us = second.end_us
        return plugin.Reading(
            state="still" if breathing else "concern",
            sees_breathing=True,
            last_breath_us=self._last_breath_us,
        )

    def memory(self) -> plugin.Memory:
        return {}


class LogbookRoute(plugin.Route):
    file: plugin.SitePath
    needs_secret = False


class Logbook(plugin.Sink):
    config = LogbookRoute

    def __init__(self, route: LogbookRoute) -> None:
        self._file = route.file

    async def deliver(self, alert: plugin.Alert) -> None:
        try:
            with self._file.open("a", encoding="utf-8") as file:
                print(plugin.headline(alert), file=file)
        except OSError as error:
            raise plugin.DeliveryError(error.strerror) from None


ADAPTER = plugin.AdapterKind(UdpConfig, listen_to_all)
SENSOR = plugin.Sensor("belt", methods={"default": Stretch}, adapters={"belt-udp": ADAPTER})
