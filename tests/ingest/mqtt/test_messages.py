"""Samples and doors, message by message."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.mqtt.doors import Door
from ingest.mqtt.messages import WAVEFORMS, Messages

NOW_MS = 1_800_000_000_000


def feed(*messages):
    decoder = Messages(WAVEFORMS, lambda: NOW_MS * 1000)
    return [sample for message in messages for sample in decoder.feed(json.dumps(message).encode())], decoder


def test_the_time_is_that_of_the_last_sample_and_repeats_are_dropped():
    first = {"time_ms": NOW_MS - 100, "rate_hz": 10, "i": [1, 2], "q": [3, 4]}
    samples, decoder = feed(first, first, first | {"time_ms": NOW_MS, "i": [2, 5], "q": [4, 6]})
    assert [(s.values, s.tick - NOW_MS % 2**32) for s in samples] == [
        ((1, 3), -200),
        ((2, 4), -100),
        ((5, 6), 0),
    ]
    assert decoder.channels == ("i", "q")


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"time_ms": NOW_MS - 3100, "total_phase": 1}, "late"),
        ({"time_ms": NOW_MS + 3100, "total_phase": 1}, "early"),
        ({"total_phase": 1}, "time_ms"),
        (1.5, "JSON object"),
        ({"time_ms": NOW_MS, "breath_rate": 14}, "must hold i,q or total_phase"),
        ({"time_ms": NOW_MS, "signal": [1, 2]}, "rate_hz"),
        ({"time_ms": NOW_MS, "signal": [1] * 80, "rate_hz": 8}, "at most 2 s"),
        ({"time_ms": NOW_MS, "i": [1, 2], "q": [1], "rate_hz": 8}, "differ in length"),
    ],
)
def test_a_message_that_is_late_or_wrong_is_never_data(message, cause):
    samples, decoder = feed(message)
    assert samples == []
    assert cause in decoder.trouble.cause


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.text(max_size=3)
    | st.sampled_from([NOW_MS, 10**400]),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)
KEYS = st.sampled_from(["time_ms", "rate_hz", "i", "q", "total_phase", "signal", "contact", "state"])


@settings(max_examples=50)
@given(st.lists(st.dictionaries(KEYS, VALUES).map(lambda keys: {"time_ms": NOW_MS} | keys), max_size=3))
def test_no_message_raises_and_none_vacates_a_cell_unasked(messages):
    samples, decoder = feed(*messages)
    assert all(len(sample.values) == len(decoder.channels) for sample in samples)
    assert "set_vacant" not in actions([json.dumps(message) for message in messages], vacant_minutes=None)


def actions(payloads, vacant_minutes=30):
    """A payload that begins with * was retained."""
    door = Door("A-1", vacant_minutes)
    commands = [door.hear(text.lstrip("*").encode(), text[0] == "*", NOW_MS * 1000) for text in payloads]
    return [command.action for command in commands if command]


LATE_OPEN, LATE_CLOSED = (
    json.dumps({"state": state, "time_ms": NOW_MS - 9000}) for state in ("open", "closed")
)


@pytest.mark.parametrize(
    ("payloads", "expected"),
    [
        (["open", "open", "closed", "closed"], ["set_occupied", "set_vacant"]),
        (["ON", "OFF"], ["set_occupied", "set_vacant"]),
        (['{"contact": false}', '{"contact": true}'], ["set_occupied", "set_vacant"]),
        (["closed"], []),
        (["*open", "closed"], []),
        (["open", "*closed"], ["set_occupied"]),
        (["open", LATE_CLOSED], ["set_occupied"]),
        ([LATE_OPEN, "closed"], ["set_occupied"]),
        (["open", "unavailable", "closed"], ["set_occupied"]),
    ],
)
def test_only_a_door_seen_to_open_and_close_just_now_asks_for_a_vacancy(payloads, expected):
    assert actions(payloads) == expected
