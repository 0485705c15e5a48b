"""What cellwatch asks of an LLRP reader, and what it makes of the answers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import BeforeValidator, Field

from ingest.rfid import DOPPLER_STEPS_PER_HZ, PHASE_STEPS
from ingest.rfid.beds import Read, TagConfig
from ingest.rfid.llrp_codec import Node, node
from ingest.rfid.llrp_grammar import IMPINJ
from schemas.sections import HostPort, parse_address

MOST_POWER_DBM = 30  # 1 W: with the antenna 50 cm from the body, exposure stays far below its limits
KEEPALIVE_S = 1
ROSPEC_ID = 1
_PORT = 5084
_ROSPEC_EVENTS, _EXCEPTION_EVENTS, _ANTENNA_EVENTS = 2, 4, 8
_PERIODIC = _IMMEDIATE = _GEN2 = _AFTER_N_TAGS = 1
_DUAL_TARGET = 2  # a tag that has answered goes on answering
_STAMPS = (
    "FirstSeenTimestampUTC",
    "FirstSeenTimestampUptime",
    "LastSeenTimestampUTC",
    "LastSeenTimestampUptime",
)


class Refused(Exception):
    """The reader is there, but will not do what is needed."""


def _with_port(text: object) -> HostPort:
    is_bare = isinstance(text, str) and re.fullmatch(r"[\w.-]+|\[.*\]", text.strip())
    return parse_address(f"{str(text).strip()}:{_PORT}" if is_bare else text)


class LlrpConfig(TagConfig):
    reader: Annotated[HostPort, BeforeValidator(_with_port)]
    power_dbm: Annotated[float, Field(ge=0, le=MOST_POWER_DBM)] = MOST_POWER_DBM
    mode: Annotated[int, Field(ge=0, le=65535)] | None = None

    def device(self) -> str:
        return str(self.reader).lower()


@dataclass(frozen=True)
class Capabilities:
    is_impinj: bool
    antennas: int
    powers_dbm: dict[int, float]
    """By index."""
    hop_table: int
    frequencies_mhz: list[float]
    """In the order of hopping, which is not that of frequency. A channel index counts from 1."""

    @classmethod
    def of(cls, response: Node) -> "Capabilities":
        general = response.first("GeneralDeviceCapabilities")
        powers = {
            e["Index"]: e["TransmitPowerValue"] / 100 for e in response.all("TransmitPowerLevelTableEntry")
        }
        if general is None or not powers:
            raise Refused("it does not list its power levels, so the power cannot be kept safe")
        table = response.first("FrequencyHopTable") or response.first("FixedFrequencyTable")
        return cls(
            general["DeviceManufacturerName"] == IMPINJ,
            general["MaxNumberOfAntennaSupported"],
            powers,
            table.fields.get("HopTableID", 1) if table else 1,
            [khz / 1000 for khz in table["Frequency"]] if table else [],
        )

    def power_index(self, most_dbm: float) -> int:
        """The highest index can mean 32.5 dBm, so the table decides."""
        allowed = [index for index, dbm in self.powers_dbm.items() if dbm <= min(most_dbm, MOST_POWER_DBM)]
        if not allowed:
            raise Refused(f"its lowest power is {min(self.powers_dbm.values()):g} dBm, above power_dbm")
        return max(allowed, key=self.powers_dbm.__getitem__)


def reader_config() -> Node:
    events = (_ROSPEC_EVENTS, _EXCEPTION_EVENTS, _ANTENNA_EVENTS)
    return node(
        "SET_READER_CONFIG",
        node(
            "ReaderEventNotificationSpec",
            *(node("EventNotificationState", EventType=event, NotificationState=1) for event in events),
        ),
        node("KeepaliveSpec", KeepaliveTriggerType=_PERIODIC, PeriodicTriggerValue=1000 * KEEPALIVE_S),
        node("EventsAndReports", HoldEventsAndReportsUponReconnect=0),  # old reads would pass for new breaths
    )


def add_rospec(configs: Sequence[LlrpConfig], reader: Capabilities, extended: bool) -> Node:
    """Reads for ever, and reports every read by itself: a reader merges the reads of one tag within a report."""
    antennas = sorted({config.antenna for config in configs})
    # Readers want one mode on all antennas.
    mode = next((config.mode for config in configs if config.mode is not None), None)
    settings = [
        node(
            "AntennaConfiguration",
            node(
                "RFTransmitter",
                HopTableID=reader.hop_table,
                ChannelIndex=1,
                TransmitPower=reader.power_index(min(c.power_dbm for c in configs if c.antenna == antenna)),
            ),
            node(
                "C1G2InventoryCommand",
                None if mode is None else node("C1G2RFControl", ModeIndex=mode),
                # Without dual target, only session 0 lets a tag answer again at once.
                node("C1G2SingulationControl", Session=2 if extended else 0, TagPopulation=4),
                node("ImpinjInventorySearchMode", InventorySearchMode=_DUAL_TARGET) if extended else None,
            ),
            AntennaID=antenna,
        )
        for antenna in antennas
    ]
    wanted = ("AntennaID", "ChannelIndex", "PeakRSSI", "FirstSeenTimestamp")
    extras = (
        node(f"ImpinjEnable{name}", Mode=1) for name in ("RFPhaseAngle", "PeakRSSI", "RFDopplerFrequency")
    )
    rospec = node(
        "ROSpec",
        node(
            "ROBoundarySpec",
            node("ROSpecStartTrigger", ROSpecStartTriggerType=_IMMEDIATE),
            node("ROSpecStopTrigger"),
        ),
        node(
            "AISpec",
            node("AISpecStopTrigger"),
            node("InventoryParameterSpec", *settings, InventoryParameterSpecID=1, ProtocolID=_GEN2),
            AntennaIDs=antennas,
        ),
        node(
            "ROReportSpec",
            node("TagReportContentSelector", **{f"Enable{name}": 1 for name in wanted}),
            node("ImpinjTagReportContentSelector", *extras) if extended else None,
            ROReportTrigger=_AFTER_N_TAGS,
            N=1,
        ),
        ROSpecID=ROSPEC_ID,
    )
    return node("ADD_ROSPEC", rospec)


def read_of(report: Node, frequencies_mhz: Sequence[float]) -> Read | None:
    """A TagReportData, whose parameters may come in any order. None if it names no tag."""
    found = {child.name: next(iter(child.fields.values()), None) for child in report.children}
    values = {name: value for name, value in found.items() if isinstance(value, int)}
    epc = found.get("EPCData") or (values["EPC_96"].to_bytes(12) if "EPC_96" in values else None)
    if not isinstance(epc, bytes) or not epc:
        return None
    channel = values.get("ChannelIndex", 0)
    return Read(
        epc.hex(),
        next((values[name] for name in _STAMPS if name in values), None),
        values.get("AntennaID"),
        values["ImpinjPeakRSSI"] / 100 if "ImpinjPeakRSSI" in values else values.get("PeakRSSI", math.nan),
        values.get("ImpinjRFPhaseAngle", math.nan) * math.tau / PHASE_STEPS,
        values.get("ImpinjRFDopplerFrequency", math.nan) / DOPPLER_STEPS_PER_HZ,
        channel or math.nan,
        frequencies_mhz[channel - 1] if 0 < channel <= len(frequencies_mhz) else math.nan,
    )
