"""A reader that speaks LLRP as an Impinj Speedway does: it reads only what it was told to, and for one client."""

import asyncio
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from cellwatch.simulator.rfid.radio import HOP_TABLE_MHZ
from cellwatch.simulator.server import in_background
from ingest.files.rfid import Reads
from ingest.rfid import DOPPLER_STEPS_PER_HZ, PHASE_STEPS
from ingest.rfid.llrp_codec import Node, Splitter, decode, encode, node
from ingest.rfid.llrp_grammar import IMPINJ
from schemas.records import SECOND_US

UNSET_CLOCK_US = 946_684_800 * SECOND_US  # 1 January 2000, where a reader starts that was never told the time
POWERS_DBM = {index: 10 + (index - 1) / 4 for index in range(1, 92)}
_BURST_S = 0.05
_BUSY, _PARAMETER_ERROR, _UNSUPPORTED = 2, 100, 109

Playback = Callable[[float, float], Reads | None]
"""The reads between two times; None once the reader has lost its power."""


def _event(event: Node) -> Node:
    stamp = node("UTCTimestamp", Microseconds=UNSET_CLOCK_US)
    return node("READER_EVENT_NOTIFICATION", node("ReaderEventNotificationData", stamp, event))


def _capabilities(vendor: int) -> list[Node]:
    general = node(
        "GeneralDeviceCapabilities",
        node("ReceiveSensitivityTableEntry", Index=1),
        node("GPIOCapabilities"),
        *(node("PerAntennaAirProtocol", AntennaID=n, ProtocolID=b"\1") for n in range(1, 5)),
        MaxNumberOfAntennaSupported=4,
        HasUTCClockCapability=1,
        DeviceManufacturerName=vendor,
        ReaderFirmwareVersion="cellwatch simulator",
    )
    table = node("FrequencyHopTable", HopTableID=1, Frequency=(HOP_TABLE_MHZ * 1000).round())
    band = node(
        "UHFBandCapabilities",
        *(
            node("TransmitPowerLevelTableEntry", Index=index, TransmitPowerValue=round(100 * dbm))
            for index, dbm in POWERS_DBM.items()
        ),
        node("FrequencyInformation", table, Hopping=1),
        node("C1G2UHFRFModeTable", node("C1G2UHFRFModeTableEntry", ModeIdentifier=2, DRValue=1, MValue=2)),
    )
    return [general, node("RegulatoryCapabilities", band, CountryCode=840, CommunicationsStandard=1)]


def reports(reads: Reads, rospec: Node) -> bytes:
    """A message for each read on an antenna of the ROSpec, with the fields that it switched on."""
    selector = rospec.first("TagReportContentSelector")
    on = {
        name.removeprefix("Enable") for name, value in (selector.fields if selector else {}).items() if value
    }
    on |= {child.name for extras in rospec.all("ImpinjTagReportContentSelector") for child in extras.children}
    antennas = {antenna for spec in rospec.all("AISpec") for antenna in spec["AntennaIDs"]}
    messages = []
    for time_s, values, epc in zip(reads.times_s.tolist(), reads.values.tolist(), reads.epcs, strict=True):
        rssi, phase, doppler, channel, _, antenna = values
        fields = {
            "AntennaID": node("AntennaID", AntennaID=int(antenna)),
            "PeakRSSI": node("PeakRSSI", PeakRSSI=round(rssi)),
            "ChannelIndex": node("ChannelIndex", ChannelIndex=int(channel)),
            "FirstSeenTimestamp": node(
                "FirstSeenTimestampUTC", Microseconds=UNSET_CLOCK_US + round(time_s * 1e6)
            ),
            "ImpinjEnableRFPhaseAngle": node(
                "ImpinjRFPhaseAngle", PhaseAngle=round(phase / math.tau * PHASE_STEPS)
            ),
            "ImpinjEnablePeakRSSI": node("ImpinjPeakRSSI", RSSI=round(100 * rssi)),
            "ImpinjEnableRFDopplerFrequency": node(
                "ImpinjRFDopplerFrequency", DopplerFrequency=round(doppler * DOPPLER_STEPS_PER_HZ)
            ),
        }
        if antennas & {0, antenna}:
            wanted = (field for name, field in fields.items() if name in on)
            report = node("TagReportData", node("EPC_96", EPC=int(epc, 16)), *wanted)
            messages.append(encode(node("RO_ACCESS_REPORT", report), 0))
    return b"".join(messages)


@dataclass
class _Orders:
    """What a client has asked for. It is forgotten with the connection, as after a power cut."""

    extended: bool = False
    rospec: Node | None = None
    enabled: bool = False
    keepalive_s: float = math.inf


@dataclass
class LlrpReader:
    playback: Playback
    vendor: int = IMPINJ
    starts_itself: bool = True
    heard: list[bytes] = field(default_factory=list)
    """The latest messages from clients."""
    _start_s: float = field(default_factory=time.monotonic)
    _busy: bool = False

    async def attend(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if self.playback(self._now_s(), self._now_s()) is None:
            return
        writer.write(encode(_event(node("ConnectionAttemptEvent", Status=_BUSY * self._busy)), 0))
        if self._busy:
            return
        self._busy, orders, splitter = True, _Orders(), Splitter()
        try:
            async with in_background(self._inventory(orders, writer)):
                while data := await reader.read(4096):
                    for frame in splitter.push(data):
                        self.heard = [*self.heard[-99:], frame]
                        request, number = decode(frame)
                        if answer := self._answer(request, orders):
                            writer.write(encode(answer, number))
        finally:
            self._busy = False

    def _now_s(self) -> float:
        return time.monotonic() - self._start_s

    def _answer(self, request: Node, orders: _Orders) -> Node | None:
        name, code, rest = f"{request.name}_RESPONSE", 0, []
        match request.name:
            case "KEEPALIVE_ACK":
                return None
            case "GET_READER_CAPABILITIES":
                rest = _capabilities(self.vendor)
            case "IMPINJ_ENABLE_EXTENSIONS" if self.vendor == IMPINJ:
                orders.extended = True
            case "SET_READER_CONFIG":
                for spec in request.all("KeepaliveSpec"):
                    orders.keepalive_s = spec["PeriodicTriggerValue"] / 1000 or math.inf
            case "DELETE_ROSPEC" | "CLOSE_CONNECTION":
                orders.rospec, orders.enabled = None, False
            case "ADD_ROSPEC":
                too_soon = request.first("ImpinjTagReportContentSelector") and not orders.extended
                code = _PARAMETER_ERROR if too_soon or orders.rospec else 0
                orders.rospec = orders.rospec if code else request.first("ROSpec")
            case "ENABLE_ROSPEC" | "START_ROSPEC":
                code = _PARAMETER_ERROR if orders.enabled or orders.rospec is None else 0
                orders.enabled = orders.rospec is not None and (self.starts_itself or "START" in name)
            case _:
                name, code = "ERROR_MESSAGE", _UNSUPPORTED
        return node(name, node("LLRPStatus", StatusCode=code, ErrorDescription=""), *rest)

    async def _inventory(self, orders: _Orders, writer: asyncio.StreamWriter) -> None:
        """Ends in silence when the power goes, with the connection left open, as a pulled plug leaves it."""
        sent_s = alive_s = self._now_s()
        while True:
            await asyncio.sleep(_BURST_S)
            now_s = self._now_s()
            reads, sent_s = self.playback(sent_s, now_s), now_s
            if reads is None or writer.is_closing():
                return
            if orders.enabled and orders.rospec:
                writer.write(reports(reads, orders.rospec))
            if now_s - alive_s >= orders.keepalive_s:
                writer.write(encode(node("KEEPALIVE"), 0))
                alive_s = now_s
