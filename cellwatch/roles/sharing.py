"""Which devices this ingest role reads. With a standby, Kafka's group deals them out among the hosts."""

import asyncio
import logging
import math
import time
import zlib

from alerting.runtime.membership import keep_seat
from alerting.runtime.threads import in_own_thread
from alerting.standby import peers
from alerting.standby.section import StandbySection
from cellwatch.bus.cluster import Kafka
from cellwatch.bus.coordination import KafkaCoordination
from cellwatch.site.model import EXTERNAL, Site
from ingest.adapter import Publish, SensorConfig
from schemas.bus import SESSION_S, Seat
from schemas.topics import INGEST_SHARES

log = logging.getLogger(__name__)

GROUP = "cellwatch-ingest"
SHARES = 12  # divides evenly among 1, 2, 3, 4 or 6 hosts
_LOOK_S = 0.25
_REGROUP_S = 5  # when Kafka returns, time for every host to join again: moving a device costs its warm-up

Device = tuple[str, str]
Members = list[tuple[str, SensorConfig]]


def devices_of(site: Site) -> dict[Device, Members]:
    devices: dict[Device, Members] = {}
    for cell in site.cells:
        for config in cell.sensors:
            if config.kind != EXTERNAL:
                devices.setdefault((config.kind, config.device()), []).append((cell.id, config))
    return devices


def share_of(device: Device) -> int:
    return zlib.crc32("/".join(device).encode()) % SHARES


class Share:
    """Through an outage of Kafka a host keeps its devices, and spools. It lets go only if it alone is cut off,
    since most devices serve one reader and the host that has taken over must get at them."""

    def __init__(self, host: str) -> None:
        self._host, self._seat, self._back_s = host, Seat(), -math.inf
        self._looked_s, self._void_before_s = time.monotonic(), -math.inf
        self.shares: frozenset[int] = frozenset()

    def devices(self, site: Site) -> dict[Device, Members]:
        pins = {cell.id: cell.ingest_host for cell in site.cells}
        ours: dict[Device, Members] = {}
        for device, members in devices_of(site).items():
            # Sensors of a kind that names no device are served together, but need not be on one host.
            common = next(filter(None, (pins[cell] for cell, _ in members)), None) if device[1] else None
            for cell, config in members:
                host = pins[cell] or common
                if host == self._host if host else share_of(device) in self.shares:
                    ours.setdefault(device, []).append((cell, config))
        return ours

    def unless_stale(self, publish: Publish) -> Publish:
        """After a freeze the devices are another host's, and a frame from here would break into its stream."""
        return lambda frame: None if self._has_slept() else publish(frame)

    def _has_slept(self) -> bool:
        return time.monotonic() - self._looked_s > SESSION_S

    async def keep(self, kafka: Kafka, standby: StandbySection, changed: asyncio.Event) -> None:
        bus = KafkaCoordination(kafka)
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(
                keep_seat(lambda: bus.group(GROUP, INGEST_SHARES, SHARES, self._host), self._hear)
            )
            tasks.create_task(self._ask_if_cut_off(bus, standby))
            while True:
                await asyncio.sleep(_LOOK_S)
                if self._has_slept():
                    self._void_before_s = time.monotonic()
                self._looked_s, seat = time.monotonic(), self._seat
                shares = seat.shares if seat.confirmed_s > self._void_before_s else frozenset()
                regrouping = (
                    self.shares and shares > self.shares and self._looked_s - self._back_s < _REGROUP_S
                )
                if shares != self.shares and not regrouping:
                    log.info("this host has %d of the %d shares of the devices", len(shares), SHARES)
                    self.shares = shares
                    changed.set()

    def _hear(self, seat: Seat) -> None:
        if seat.confirmed_s - self._seat.confirmed_s > SESSION_S:
            self._back_s = seat.confirmed_s
        self._seat = seat

    async def _ask_if_cut_off(self, bus: KafkaCoordination, standby: StandbySection) -> None:
        seal = standby.seal()
        async with peers.open_session() as session:
            while True:
                await asyncio.sleep(1)
                seat = self._seat
                silent = self.shares and time.monotonic() - seat.confirmed_s > SESSION_S / 2
                if silent and not await in_own_thread(bus.answers):
                    answers = await peers.ask(session, standby.hosts, seal)
                    # A peer may take itself to be in touch for a lease after Kafka has gone for everybody.
                    outlasted = time.monotonic() - seat.confirmed_s > SESSION_S
                    if outlasted and any(peer.in_touch_s > SESSION_S for peer in answers.values()):
                        self._void_before_s = seat.confirmed_s
