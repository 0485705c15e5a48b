"""The codec against other people's messages and decodings."""

import base64
import json
import struct
from datetime import UTC, datetime, timedelta
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.rfid.llrp_codec import BadMessage, Splitter, decode, encode, node
from ingest.rfid.llrp_setup import Capabilities, Refused, read_of
from tests import needs

TYPES = {
    "CloseConnectionResponse": 4,
    "GetReaderCapabilitiesResponse": 11,
    "GetReaderConfigResponse": 12,
    "GetROSpecsResponse": 36,
    "GetAccessSpecsResponse": 54,
    "ROAccessReport": 61,
    "ReaderEventNotification": 63,
}
# The standard's numbers for the words that the toolkit's XML uses.
WORDS = {
    **dict.fromkeys(
        ["false", "Success", "M_Success", "Disabled", "Null", "All", "MV_FM0", "PR_ASK", "Low"], 0
    ),
    **dict.fromkeys(["MAC_Address", "Start_Of_ROSpec", "End_Of_AISpec", "DRV_8", "None"], 0),
    **dict.fromkeys(["true", "Immediate", "Duration", "EPCGlobalClass1Gen2", "US_FCC_Part_15", "High"], 1),
    **dict.fromkeys(
        ["Upon_N_Tags_Or_End_Of_AISpec", "End_Of_ROSpec", "DRV_64_3", "MV_2", "SSB_ASK", "SI"], 1
    ),
    **dict.fromkeys(["Unknown", "MV_4", "MI", "DSB_ASK", "Upon_N_Tags_Or_End_Of_ROSpec"], 2),
    **dict.fromkeys(["GPI", "MV_8", "DI"], 3),
    "M_FieldError": 101,
    "A_Invalid": 300,
    "A_OutOfRange": 301,
    "Upon_Hopping_To_Next_Channel": 0,
    "GPI_Event": 1,
    "ROSpec_Event": 2,
    "Report_Buffer_Fill_Warning": 3,
    "Reader_Exception_Event": 4,
    "RFSurvey_Event": 5,
    "AISpec_Event": 6,
    "AISpec_Event_With_Details": 7,
    "Antenna_Event": 8,
}


def framed(kind, body):
    return struct.pack(">HII", 0x400 | kind, len(body) + 10, 7) + body


def tlv(kind, body):
    return struct.pack(">HH", kind, len(body) + 4) + body


def recorded(name):
    path = needs.recordings("llrp-messages") / "impinj-recorded" / name
    return decode(framed(TYPES[path.stem.split("-")[0]], path.read_bytes()))[0]


def value_of(text, like):
    text = (text or "").strip()
    if isinstance(like, str):
        return text
    if isinstance(like, list):
        return [int(word) for word in text.split()]
    if isinstance(like, bytes):
        return bytes([WORDS[text]]) if text in WORDS else bytes.fromhex(text)
    if text.endswith("Z"):
        return (datetime.fromisoformat(text) - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)
    return WORDS[text] if text in WORDS else int(text, 16 if len(text) == 24 else 10)


def assert_same(item, element):
    assert item.name == element.tag.split("}")[1]
    fields, children = list(element)[: len(item.fields)], list(element)[len(item.fields) :]
    for (name, value), written in zip(item.fields.items(), fields, strict=True):
        assert (name, value) == (written.tag.split("}")[1], value_of(written.text, value))
    for child, written in zip(item.children, children, strict=True):
        assert_same(child, written)


def test_every_toolkit_message_decodes_as_its_authors_did_and_encodes_to_the_same_bytes():
    folder = needs.recordings("llrp-messages") / "toolkit"
    frames = list(Splitter().push((folder / "dx101_a.bin").read_bytes()))
    elements = list(ElementTree.parse(folder / "dx101_a.xml").getroot())

    assert len(frames) == len(elements) == 934
    for frame, element in zip(frames, elements, strict=True):
        message, number = decode(frame)
        assert_same(message, element)
        assert number == int(element.get("MessageID"))
        assert encode(message, number) == frame


def leaves(item):
    """Every value that is not zero or empty, since the authors write those for absent parameters too."""
    if hasattr(item, "children"):
        item = [*item.fields.values(), *item.children] if item.name != "EPC_96" else item["EPC"].to_bytes(12)
    if isinstance(item, dict | list):
        return [leaf for part in (item.values() if isinstance(item, dict) else item) for leaf in leaves(part)]
    if isinstance(item, bytes):
        item = base64.b64encode(item).decode()
    return [str(int(item) if isinstance(item, bool) else item)] if item else []


def test_every_recorded_impinj_message_holds_the_values_that_its_authors_found():
    paths = sorted((needs.recordings("llrp-messages") / "impinj-recorded").glob("*.bytes"))

    assert len(paths) == 15
    for path in paths:
        message = recorded(path.name)
        assert sorted(leaves(message)) == sorted(leaves(json.loads(path.with_suffix(".json").read_text())))
        assert encode(message, 7)[10:] == path.read_bytes()


def test_a_real_readers_hop_table_power_and_report():
    reader = Capabilities.of(recorded("GetReaderCapabilitiesResponse-000.bytes"))
    read = read_of(recorded("ROAccessReport-001.bytes").children[0], reader.frequencies_mhz)

    assert reader.is_impinj
    assert reader.frequencies_mhz[:3] == [909.25, 908.25, 925.75]
    assert [reader.powers_dbm[reader.power_index(dbm)] for dbm in (40, 30, 20.1)] == [30, 30, 20]
    with pytest.raises(Refused, match="lowest power is 10 dBm"):
        reader.power_index(5)
    assert read[:4] == ("3000abcdef00000000000003", 1594174805140192, 1, -48)


def impinj(subtype, value):
    return tlv(1023, struct.pack(">IIh", 25882, subtype, value))


@given(
    st.permutations(
        [
            tlv(241, b"\x00\x20\xab\xcd\x00\x01"),
            b"\x86\xba",
            b"\x87\x00\x02",
            impinj(56, 1024),
            impinj(57, -7050),
            impinj(68, -15),
            impinj(9999, 1),
            tlv(1023, struct.pack(">IIh", 161, 57, 5)),
            tlv(999, b"new"),
        ]
    )
)
def test_impinj_fields_come_in_any_order_among_unknown_ones(parts):
    message, _ = decode(framed(61, tlv(240, b"".join(parts))))

    read = read_of(message.children[0], [909.25, 908.25])

    assert read[:3] == ("abcd0001", None, None)
    assert read[3:] == pytest.approx((-70.5, 1.5708, -0.9375, 2, 908.25), abs=1e-4)


def test_an_unknown_parameter_without_a_length_costs_only_the_rest_of_its_report():
    first, second = tlv(240, b"\x86\xba\xff\x01\x02"), tlv(240, b"\x86\xbb")

    assert [rssi["PeakRSSI"] for rssi in decode(framed(61, first + second))[0].all("PeakRSSI")] == [-70, -69]


def test_a_stream_survives_a_split_at_every_byte():
    frames = [
        encode(node("KEEPALIVE"), 1),
        framed(61, tlv(240, b"\x86\xba")),
        framed(777, b"?"),
        framed(61, b""),
    ]
    stream = b"".join(frames)

    for cut in range(len(stream)):
        splitter = Splitter()
        assert [*splitter.push(stream[:cut]), *splitter.push(stream[cut:])] == frames
    splitter = Splitter()
    assert [frame for byte in stream for frame in splitter.push(bytes([byte]))] == frames
    assert decode(frames[2])[0].name == "UNKNOWN"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (struct.pack(">HII", 0x43D, 2**32 - 1, 0), "length of 4294967295"),
        (struct.pack(">HII", 0x43D, 9, 0), "length of 9"),
        (b"HTTP/1.1 400 Bad Request", "not LLRP"),
        (framed(61, struct.pack(">HH", 240, 0)), "does not fit"),
        (framed(61, struct.pack(">HH", 240, 500)), "does not fit"),
        (framed(61, tlv(240, b"\x8d\x01")), "EPC_96 is cut short"),
        (
            framed(61, b"".join(struct.pack(">HH", 240, 4 * n) for n in range(2000, 0, -1))),
            "nested too deeply",
        ),
    ],
    ids=range(7),
)
def test_absurd_lengths_are_refused(data, cause):
    with pytest.raises(BadMessage, match=cause):
        [decode(frame) for frame in Splitter().push(data)]


@given(st.sampled_from([11, 61, 63, 1023]), st.integers(128, 350), st.binary(max_size=60))
def test_any_body_decodes_or_is_refused(kind, parameter, body):
    for data in (body, tlv(parameter, body), tlv(240, body)):
        try:
            message, number = decode(framed(kind, data))
        except BadMessage:
            continue
        reads = [read_of(report, [915.0]) for report in message.children]
        assert number == 7
        assert all(read is None or read.epc for read in reads)
