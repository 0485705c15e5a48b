"""Properties of the small parsers. Those of the protocols and of tables are tested beside them."""

import json
from itertools import pairwise

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter, ValidationError

from ingest.files import fmcw, pir
from ingest.files.recording import ReadOptions
from ingest.framer import Framer
from ingest.infrared.sentences import write_own
from ingest.rfid.epc import checked_epc
from ingest.rfid.llrp_codec import Splitter, encode, node
from ingest.serial_port import Port, port_claim
from ingest.spool import Spool
from schemas.errors import InputError


@given(
    epc=st.integers(1, 31).flatmap(lambda words: st.binary(min_size=2 * words, max_size=2 * words)),
    form=st.sampled_from(["{}", " 0x{} ", "H{}", "b'{}'", '"{}"']),
    separator=st.sampled_from(" :-"),
    stranger=st.sampled_from("gz_.,\xe9"),
)
def test_an_epc_is_the_same_however_it_is_written_and_a_stray_character_is_refused(
    epc, form, separator, stranger
):
    assert checked_epc(form.format(epc.hex(separator).upper())) == epc.hex()
    with pytest.raises(ValueError, match="not an EPC"):
        checked_epc(form.format(epc.hex()[:-1] + stranger))


@given(
    st.sampled_from(["", "/", "socket://", "socket://[", "socket://host:"]),
    st.text("a1:/[]@\0 \xb2", max_size=8),
)
def test_a_port_is_refused_or_can_be_claimed(start, rest):
    try:
        port = TypeAdapter(Port).validate_python(start + rest)
    except ValidationError:
        return
    assert port_claim(port).startswith(("the port /", "the port socket://"))


@given(st.lists(st.integers(0, 2**32 - 1), max_size=5), st.lists(st.integers(0, 60)))
def test_llrp_messages_do_not_depend_on_how_the_bytes_arrive(numbers, cuts):
    messages, splitter = [encode(node("DELETE_ROSPEC", ROSpecID=n), n) for n in numbers], Splitter()
    stream, edges = b"".join(messages), [0, *sorted(cuts), None]

    assert [m for a, b in pairwise(edges) for m in splitter.push(stream[a:b])] == messages


@given(st.integers(0, 700), st.binary(max_size=4))
def test_damage_to_a_boards_log_loses_samples_and_changes_none(tmp_path, place, junk):
    log = "".join(write_own("P", n, 50 * n, [500 + n]) + "\r\n" for n in range(30)).encode()
    (path := tmp_path / "board.log").write_bytes(log[:place] + junk + log[place + 1 :])
    (block,) = pir.read(path, ReadOptions())
    counts = block.samples[:, 0]

    assert len(counts) >= 28
    assert block.times_s == pytest.approx((counts - counts[0]) / 20)


@given(st.integers(0, 600))
def test_a_torn_spool_gives_the_frames_before_the_tear(tmp_path_factory, size):
    spool, framer = Spool(tmp_path_factory.mktemp("spool"), 10**6), Framer("A", "s", "pir")
    frames = [framer.frame(np.array([n, n + 1]), [[n], [n]], ["pir"]) for n in range(0, 12, 2)]
    spool.append(frames)
    (path,) = spool.files()
    whole = path.read_bytes()
    path.write_bytes(whole[:size])

    assert list(spool.read(path)) == frames[: size // (len(whole) // len(frames))]


ACCONEER = {"start_point": 100, "step_length": 2, "num_points": 3, "base_step_length_m": 0.0025, "hz": 1000}


@settings(max_examples=60)
@given(
    st.sampled_from(sorted(ACCONEER)), st.sampled_from([0, -1, 3, 0.5, 1e300, 10**12, None, "3", [], np.nan])
)
def test_odd_settings_in_an_acconeer_file_give_rows_or_an_input_error(tmp_path, key, value):
    told = ACCONEER | {key: value}
    with h5py.File(path := tmp_path / "a121.h5", "w") as file:
        file["server_info"] = json.dumps({"ticks_per_second": told["hz"]})
        file["session/session_config"] = json.dumps({"groups": [{"1": {"subsweeps": [told]}}]})
        entry = file.create_group("session/group_0/entry_0")
        entry["metadata"], entry["result/tick"] = json.dumps(told), [0, 50, 100]
        entry["result/frame"] = np.ones((3, 2, 3), [("real", "i2"), ("imag", "i2")])
    try:
        blocks = list(fmcw.read(path, ReadOptions()))
    except InputError:
        assert told != ACCONEER
        return
    ranges_m = [float(name[2:-1]) for name in blocks[0].channels[::2]]

    assert sum(len(block.times_s) for block in blocks) == 3
    assert ranges_m == sorted(set(ranges_m)) != []
    assert 0 <= ranges_m[0] <= ranges_m[-1] < np.inf
