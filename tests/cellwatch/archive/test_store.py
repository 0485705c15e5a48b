import os
from collections import Counter as Tally
from dataclasses import replace

import fastavro
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwatch.archive.cipher import new_key
from cellwatch.archive.container import Settings
from cellwatch.archive.retention import Retention
from cellwatch.archive.setup import CellSetup
from cellwatch.archive.store import HOUR_US
from schemas.errors import InputError
from schemas.records import SECOND_US, Counter, Frame
from tests.cellwatch.archive.past import CELL, CELLS, START_US, command, past, record, site_in, the_alarm

DAY_US = 24 * HOUR_US


def read(site, damaged=pytest.fail, **options):
    return list(site.archive_reader().store().read(CELL, START_US, START_US + DAY_US, damaged, **options))


def keyed(folder, *keys, **archive):
    (folder / "key").write_text(" ".join(keys))
    return site_in(folder, secret_file="key", **archive)


def files(folder, part="*"):
    return sorted(folder.glob(f"var/archive/hours/*/*.{part}.*"))


def frames(count):
    return [r for r in past() if isinstance(r, Frame)][:count]


def test_all_comes_back_once_and_in_order_though_it_was_delivered_twice(tmp_path):
    site = site_in(tmp_path)
    record(site, past())
    record(site, [replace(f, stream=f.stream + "+spool") for f in frames(9)] + list(past()[-700:]))
    first, *rest = read(site)
    assert CellSetup.parse(first.setup).sensors["wall"].kind == "doppler"
    assert [r.time_us for r in rest] == sorted(r.time_us for r in rest)
    assert Tally(map(type, rest)) == Tally(map(type, past()))
    assert [r.samples for r in rest if isinstance(r, Frame)] == [f.samples for f in frames(10_000)]


def test_an_avro_library_reads_the_files_and_an_encrypted_one_after_decrypt(tmp_path):
    site = keyed(tmp_path, new_key())
    record(site, frames(6), batch=2)
    (sealed,) = files(tmp_path)
    assert b"avro" not in sealed.read_bytes()
    assert sealed.stat().st_mode & 0o077 == 0
    command("archive", "decrypt", sealed, "--out", tmp_path / "plain.avro", "--site", tmp_path / "site.toml")
    with (tmp_path / "plain.avro").open("rb") as file:
        assert [datum.get("sequence") for datum in fastavro.reader(file)] == [None, *range(6)]


def test_old_keys_read_and_a_missing_one_is_named(tmp_path):
    old, new = new_key(), os.urandom(32).hex()
    record(site_in(tmp_path), frames(2))
    record(keyed(tmp_path, old), frames(4)[2:])
    record(keyed(tmp_path, new, old), frames(6)[4:])
    assert read(keyed(tmp_path, new, old), kinds=[Frame]) == frames(6)
    with pytest.raises(InputError, match="encrypted with a key that"):
        read(keyed(tmp_path, new))
    with pytest.raises(InputError, match=r"archive\.secret_file.*32 bytes") as refusal:
        read(keyed(tmp_path, "hunter22"))
    assert "hunter22" not in str(refusal.value)


@pytest.mark.parametrize("encrypted", [False, True])
def test_a_file_cut_anywhere_keeps_every_whole_append(tmp_path, encrypted):
    site = keyed(tmp_path, new_key()) if encrypted else site_in(tmp_path)
    recorder, ends = record(site, []), []
    for frame in frames(4):
        recorder.add([frame], START_US)
        recorder.flush(START_US)
        ends.append(files(tmp_path)[0].stat().st_size)
    path = files(tmp_path)[0]
    whole = path.read_bytes()
    for cut in {
        *range(60),
        *range(0, len(whole), 97),
        *(end + step for end in ends for step in (-17, -1, 0, 1, 5)),
    }:
        path.write_bytes(whole[:cut])
        found = read(site, kinds=[Frame])
        assert found == frames(len(found))
        assert len(found) >= sum(end <= cut for end in ends)


def test_any_changed_byte_of_an_encrypted_file_never_gives_a_wrong_record(tmp_path):
    site = keyed(tmp_path, new_key())
    record(site, frames(4), batch=1)
    path = files(tmp_path)[0]
    whole = path.read_bytes()

    @settings(max_examples=60)
    @given(st.integers(0, len(whole) - 1), st.integers(1, 255))
    def check(place, flip):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ flip]) + whole[place + 1 :])
        try:
            found = read(site, lambda _: None, kinds=[Frame])
        except InputError:
            return
        assert len(found) < 4
        assert all(frame in frames(4) for frame in found)

    check()
    path.write_bytes(whole[:-1000] + bytes([whole[-1000] ^ 1]) + whole[-999:])
    problems = []
    assert len(read(site, problems.append, kinds=[Frame])) == 3
    assert "changed or damaged" in problems[0]


def test_what_the_disk_refuses_is_written_later(tmp_path, monkeypatch):
    site = keyed(tmp_path, new_key())
    recorder = record(site, frames(2))
    recorder.add(frames(4)[2:], START_US)
    with monkeypatch.context() as broken:
        broken.setattr(os, "fsync", lambda _: os.close(-1))
        for _ in range(3):
            with pytest.raises(OSError, match="Bad file"):
                recorder.flush(START_US)
    recorder.flush(START_US)
    assert read(site, kinds=[Frame]) == frames(4)
    assert len(files(tmp_path)) == 2


def test_a_change_of_settings_is_kept_at_its_time(tmp_path):
    site = site_in(tmp_path)
    recorder, changed_us = record(site, frames(2)), frames(3)[2].time_us - 1
    recorder.set_cells(site_in(tmp_path, [CELLS[0] | {"profile": "infant"}]).setups(), changed_us)
    recorder.add(frames(4)[2:], START_US)
    recorder.flush(START_US)
    found = [CellSetup.parse(r.setup).profile if isinstance(r, Settings) else r.sequence for r in read(site)]
    assert found == ["sleep-apnoea", 0, 1, "infant", 2, 3]


def prune(site, now_us, times=3):
    retention = Retention(site.archive_reader().store(), site.archive, lambda: None)
    for _ in range(times):
        retention.prune(now_us)


def test_retention_leaves_the_black_box_and_nothing_else(tmp_path):
    site, alarm = keyed(tmp_path, new_key(), keep_days=1, keep_boxes_days=30), the_alarm()
    record(site, past())
    prune(site, START_US + DAY_US - HOUR_US)
    assert len(files(tmp_path)) == 4
    prune(site, START_US + 2 * DAY_US)
    assert read(site) == files(tmp_path) == []
    kept = read(site, box=alarm.id)
    window = range(alarm.raised_us - 720 * SECOND_US, alarm.raised_us + 300 * SECOND_US)
    assert isinstance(kept[0], Settings)
    assert Tally(map(type, kept[1:])) == Tally(type(r) for r in past() if r.time_us in window)
    prune(site, START_US + 31 * DAY_US)
    assert read(site, box=alarm.id) == []


def test_retention_without_the_key_keeps_the_boxs_files_whole(tmp_path):
    record(keyed(tmp_path, key := new_key()), past())
    prune(keyed(tmp_path, new_key()), START_US + 9 * DAY_US)
    assert files(tmp_path) == []
    assert read(keyed(tmp_path, key), kinds=[Frame], box=the_alarm().id) == frames(10_000)


def test_a_size_limit_takes_the_oldest_and_spares_the_present(tmp_path):
    site = site_in(tmp_path, max_gb=1e-9)
    counter = next(r for r in past() if isinstance(r, Counter))
    record(site, [replace(counter, time_us=START_US + hours * HOUR_US) for hours in range(5)])
    prune(site, START_US + 4 * HOUR_US, times=1)
    assert [r.time_us for r in read(site, kinds=[Counter])] == [
        START_US + 3 * HOUR_US,
        START_US + 4 * HOUR_US,
    ]
