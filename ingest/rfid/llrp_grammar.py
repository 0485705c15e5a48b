"""The part of LLRP 1.0.1, and of Impinj's extensions, that cellwatch reads or writes. Names are the standard's.

A layout lists fields as name:bits, with a minus for a signed number and `_` for reserved bits. The other kinds
come after a 16-bit count: text, bytes, bits, u16s and u32s.
"""

IMPINJ = 25882  # the vendor's enterprise number
CUSTOM = 1023

Grammar = dict[int, tuple[str, str]]

MESSAGES: Grammar = {
    1: ("GET_READER_CAPABILITIES", "RequestedData:8"),
    2: ("GET_READER_CONFIG", "AntennaID:16 RequestedData:8 GPIPortNum:16 GPOPortNum:16"),
    3: ("SET_READER_CONFIG", "ResetToFactoryDefault:1 _:7"),
    4: ("CLOSE_CONNECTION_RESPONSE", ""),
    11: ("GET_READER_CAPABILITIES_RESPONSE", ""),
    12: ("GET_READER_CONFIG_RESPONSE", ""),
    13: ("SET_READER_CONFIG_RESPONSE", ""),
    14: ("CLOSE_CONNECTION", ""),
    20: ("ADD_ROSPEC", ""),
    21: ("DELETE_ROSPEC", "ROSpecID:32"),
    22: ("START_ROSPEC", "ROSpecID:32"),
    24: ("ENABLE_ROSPEC", "ROSpecID:32"),
    25: ("DISABLE_ROSPEC", "ROSpecID:32"),
    30: ("ADD_ROSPEC_RESPONSE", ""),
    31: ("DELETE_ROSPEC_RESPONSE", ""),
    32: ("START_ROSPEC_RESPONSE", ""),
    34: ("ENABLE_ROSPEC_RESPONSE", ""),
    35: ("DISABLE_ROSPEC_RESPONSE", ""),
    36: ("GET_ROSPECS_RESPONSE", ""),
    54: ("GET_ACCESSSPECS_RESPONSE", ""),
    61: ("RO_ACCESS_REPORT", ""),
    62: ("KEEPALIVE", ""),
    63: ("READER_EVENT_NOTIFICATION", ""),
    72: ("KEEPALIVE_ACK", ""),
    100: ("ERROR_MESSAGE", ""),
}

IMPINJ_MESSAGES: Grammar = {
    21: ("IMPINJ_ENABLE_EXTENSIONS", "_:32"),
    22: ("IMPINJ_ENABLE_EXTENSIONS_RESPONSE", ""),
}

# Types below 128 have no length on the wire, so every one of them must be known.
PARAMETERS: Grammar = {
    1: ("AntennaID", "AntennaID:16"),
    2: ("FirstSeenTimestampUTC", "Microseconds:64"),
    3: ("FirstSeenTimestampUptime", "Microseconds:64"),
    4: ("LastSeenTimestampUTC", "Microseconds:64"),
    5: ("LastSeenTimestampUptime", "Microseconds:64"),
    6: ("PeakRSSI", "PeakRSSI:-8"),
    7: ("ChannelIndex", "ChannelIndex:16"),
    8: ("TagSeenCount", "TagCount:16"),
    9: ("ROSpecID", "ROSpecID:32"),
    10: ("InventoryParameterSpecID", "InventoryParameterSpecID:16"),
    11: ("C1G2_CRC", "CRC:16"),
    12: ("C1G2_PC", "PC_Bits:16"),
    13: ("EPC_96", "EPC:96"),
    14: ("SpecIndex", "SpecIndex:16"),
    15: ("ClientRequestOpSpecResult", "OpSpecID:16"),
    16: ("AccessSpecID", "AccessSpecID:32"),
    17: ("OpSpecID", "OpSpecID:16"),
    18: ("C1G2SingulationDetails", "NumCollisionSlots:16 NumEmptySlots:16"),
    19: ("C1G2_XPCW1", "XPC_W1:16"),
    20: ("C1G2_XPCW2", "XPC_W2:16"),
    128: ("UTCTimestamp", "Microseconds:64"),
    129: ("Uptime", "Microseconds:64"),
    137: (
        "GeneralDeviceCapabilities",
        "MaxNumberOfAntennaSupported:16 CanSetAntennaProperties:1 HasUTCClockCapability:1 _:14"
        " DeviceManufacturerName:32 ModelName:32 ReaderFirmwareVersion:text",
    ),
    139: ("ReceiveSensitivityTableEntry", "Index:16 ReceiveSensitivityValue:-16"),
    140: ("PerAntennaAirProtocol", "AntennaID:16 ProtocolID:bytes"),
    141: ("GPIOCapabilities", "NumGPIs:16 NumGPOs:16"),
    142: (
        "LLRPCapabilities",
        "CanDoRFSurvey:1 CanReportBufferFillWarning:1 SupportsClientRequestOpSpec:1"
        " CanDoTagInventoryStateAwareSingulation:1 SupportsEventAndReportHolding:1 _:3"
        " MaxNumPriorityLevelsSupported:8 ClientRequestOpSpecTimeout:16 MaxNumROSpecs:32 MaxNumSpecsPerROSpec:32"
        " MaxNumInventoryParameterSpecsPerAISpec:32 MaxNumAccessSpecs:32 MaxNumOpSpecsPerAccessSpec:32",
    ),
    143: ("RegulatoryCapabilities", "CountryCode:16 CommunicationsStandard:16"),
    144: ("UHFBandCapabilities", ""),
    145: ("TransmitPowerLevelTableEntry", "Index:16 TransmitPowerValue:-16"),
    146: ("FrequencyInformation", "Hopping:1 _:7"),
    147: ("FrequencyHopTable", "HopTableID:8 _:8 Frequency:u32s"),
    148: ("FixedFrequencyTable", "Frequency:u32s"),
    177: ("ROSpec", "ROSpecID:32 Priority:8 CurrentState:8"),
    178: ("ROBoundarySpec", ""),
    179: ("ROSpecStartTrigger", "ROSpecStartTriggerType:8"),
    181: ("GPITriggerValue", "GPIPortNum:16 GPIEvent:1 _:7 Timeout:32"),
    182: ("ROSpecStopTrigger", "ROSpecStopTriggerType:8 DurationTriggerValue:32"),
    183: ("AISpec", "AntennaIDs:u16s"),
    184: ("AISpecStopTrigger", "AISpecStopTriggerType:8 DurationTrigger:32"),
    186: ("InventoryParameterSpec", "InventoryParameterSpecID:16 ProtocolID:8"),
    217: ("LLRPConfigurationStateValue", "LLRPConfigurationStateValue:32"),
    218: ("Identification", "IDType:8 ReaderID:bytes"),
    219: ("GPOWriteData", "GPOPortNumber:16 GPOData:1 _:7"),
    220: ("KeepaliveSpec", "KeepaliveTriggerType:8 PeriodicTriggerValue:32"),
    221: ("AntennaProperties", "AntennaConnected:1 _:7 AntennaID:16 AntennaGain:-16"),
    222: ("AntennaConfiguration", "AntennaID:16"),
    223: ("RFReceiver", "ReceiverSensitivity:16"),
    224: ("RFTransmitter", "HopTableID:16 ChannelIndex:16 TransmitPower:16"),
    225: ("GPIPortCurrentState", "GPIPortNum:16 Config:1 _:7 State:8"),
    226: ("EventsAndReports", "HoldEventsAndReportsUponReconnect:1 _:7"),
    237: ("ROReportSpec", "ROReportTrigger:8 N:16"),
    238: (
        "TagReportContentSelector",
        "EnableROSpecID:1 EnableSpecIndex:1 EnableInventoryParameterSpecID:1 EnableAntennaID:1"
        " EnableChannelIndex:1 EnablePeakRSSI:1 EnableFirstSeenTimestamp:1 EnableLastSeenTimestamp:1"
        " EnableTagSeenCount:1 EnableAccessSpecID:1 _:6",
    ),
    239: ("AccessReportSpec", "AccessReportTrigger:8"),
    240: ("TagReportData", ""),
    241: ("EPCData", "EPC:bits"),
    244: ("ReaderEventNotificationSpec", ""),
    245: ("EventNotificationState", "EventType:16 NotificationState:1 _:7"),
    246: ("ReaderEventNotificationData", ""),
    247: ("HoppingEvent", "HopTableID:16 NextChannelIndex:16"),
    248: ("GPIEvent", "GPIPortNumber:16 GPIEvent:1 _:7"),
    249: ("ROSpecEvent", "EventType:8 ROSpecID:32 PreemptingROSpecID:32"),
    251: ("ReportBufferOverflowErrorEvent", ""),
    252: ("ReaderExceptionEvent", "Message:text"),
    254: ("AISpecEvent", "EventType:8 ROSpecID:32 SpecIndex:16"),
    255: ("AntennaEvent", "EventType:8 AntennaID:16"),
    256: ("ConnectionAttemptEvent", "Status:16"),
    257: ("ConnectionCloseEvent", ""),
    287: ("LLRPStatus", "StatusCode:16 ErrorDescription:text"),
    288: ("FieldError", "FieldNum:16 ErrorCode:16"),
    289: ("ParameterError", "ParameterType:16 ErrorCode:16"),
    327: (
        "C1G2LLRPCapabilities",
        "CanSupportBlockErase:1 CanSupportBlockWrite:1 _:6 MaxNumSelectFiltersPerQuery:16",
    ),
    328: ("C1G2UHFRFModeTable", ""),
    329: (
        "C1G2UHFRFModeTableEntry",
        "ModeIdentifier:32 DRValue:1 EPCHAGTCConformance:1 _:6 MValue:8 ForwardLinkModulation:8"
        " SpectralMaskIndicator:8 BDRValue:32 PIEValue:32 MinTariValue:32 MaxTariValue:32 StepTariValue:32",
    ),
    330: ("C1G2InventoryCommand", "TagInventoryStateAware:1 _:7"),
    335: ("C1G2RFControl", "ModeIndex:16 Tari:16"),
    336: ("C1G2SingulationControl", "Session:2 _:6 TagPopulation:16 TagTransitTime:32"),
    348: ("C1G2EPCMemorySelector", "EnableCRC:1 EnablePCBits:1 _:6"),
}

IMPINJ_PARAMETERS: Grammar = {
    23: ("ImpinjInventorySearchMode", "InventorySearchMode:16"),
    50: ("ImpinjTagReportContentSelector", ""),
    52: ("ImpinjEnableRFPhaseAngle", "Mode:16"),
    53: ("ImpinjEnablePeakRSSI", "Mode:16"),
    56: ("ImpinjRFPhaseAngle", "PhaseAngle:16"),
    57: ("ImpinjPeakRSSI", "RSSI:-16"),
    67: ("ImpinjEnableRFDopplerFrequency", "Mode:16"),
    68: ("ImpinjRFDopplerFrequency", "DopplerFrequency:-16"),
}
