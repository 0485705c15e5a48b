"""What modules and their makers' tools save, told by its content."""

import gzip
import shutil
import struct
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwatch import sensors
from cellwatch.analysis.offline import analyze
from cellwatch.simulator.modules import firmware, packets
from ingest.files.recording import ReadOptions
from schemas.errors import InputError

SAVED = [
    ("doppler", "a.bin"),
    ("doppler", "a.log"),
    ("fmcw", "a.bin"),
    ("fmcw", "a.dat"),
    ("fmcw", "radar.npy"),
]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    @cache
    def write(sensor, name, duration_s=4):
        path = tmp_path_factory.mktemp(sensor) / name
        sensors.get(sensor).simulator.write("arrest", 1, duration_s, path)
        return path

    return write


def read(sensor, path, **options):
    return list(sensors.get(sensor).read(path, ReadOptions(**options)))


def rows(blocks):
    return np.vstack([np.column_stack((block.times_s, block.samples)) for block in blocks])


@pytest.mark.parametrize(("sensor", "name"), SAVED)
def test_an_arrest_is_alarmed_on_time_whatever_the_file_is_called(saved, sensor, name):
    path = saved(sensor, name, 95)
    seconds = list(
        analyze(
            read(sensor, shutil.copy(path, path.with_name("x.csv"))), sensors.get(sensor).method("default")
        )
    )
    stopped_s = 35 if sensor == "doppler" else 30
    assert len(seconds) == 95
    assert seconds[27].state == "still"
    assert next(row.t for row in seconds if "no_breathing" in row.alarms) == pytest.approx(
        stopped_s + 45, abs=6
    )


@pytest.mark.parametrize(("sensor", "name"), [*SAVED, ("presence", "a.bin")])
@settings(max_examples=30)
@given(
    share=st.sampled_from([0, 0.0003, 0.001, 0.002]) | st.floats(0, 1),
    junk=st.binary(max_size=8),
    cut=st.booleans(),
)
def test_damage_gives_ordered_times_or_an_error_that_names_the_file(saved, sensor, name, share, junk, cut):
    data, path = saved(sensor, name).read_bytes(), saved(sensor, name).with_name("damaged")
    place = round(share * len(data))
    path.write_bytes(data[:place] + junk + (b"" if cut else data[place + 4 :]))
    try:
        outcome = rows(read(sensor, path))[:, 0]
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path)) if isinstance(outcome, str) else (np.diff(outcome) > 0).all()


def test_packets_may_be_zipped_and_junk_among_them_is_counted(saved, tmp_path):
    path, notes = saved("doppler", "a.bin"), []
    (tmp_path / "a").write_bytes(gzip.compress(b"boot\r\n" + path.read_bytes()))
    assert (
        rows(read("doppler", tmp_path / "a", note=notes.append)).tolist()
        == rows(read("doppler", path)).tolist()
    )
    assert "6 bytes" in notes[-1]


@pytest.mark.parametrize(
    ("source", "sensor"), [("doppler", "fmcw"), ("presence", "doppler"), ("fmcw", "presence")]
)
def test_another_sensors_packets_are_named(saved, source, sensor):
    with pytest.raises(InputError, match=f"Read it with --sensor {source}"):
        read(sensor, saved(source, "a.bin"))


def test_a_serial_monitors_times_are_used(tmp_path):
    lines = [f"23:59:{59 + n / 10:06.3f} -> {packets.seeed_text(1, n + 1, 14).decode()}" for n in range(9)]
    (tmp_path / "log").write_text("".join(lines) + "00:00:00.500 -> total_phase: 10.00\n", "utf-16")
    assert rows(read("doppler", tmp_path / "log"))[[1, -1]] == pytest.approx(np.array([[0.1, 2], [1.5, 10]]))


def test_a_log_of_rates_is_refused_with_the_cause(tmp_path):
    (tmp_path / "log").write_text("breath_rate: 14.00\nheart_rate: 70.00\n" * 50)
    with pytest.raises(InputError, match="not a waveform"):
        read("doppler", tmp_path / "log")


def test_settings_above_a_table_do_not_make_it_a_log(tmp_path):
    settings = "# distance: 0.5\n# breath_rate: 14\n# heart_rate: 70\ntime_s,signal\n"
    (tmp_path / "a").write_text(settings + "".join(f"{n / 10},{n % 7}\n" for n in range(50)))
    assert len(rows(read("doppler", tmp_path / "a"))) == 50


def test_a_cfg_beside_tis_packets_gives_their_distances_and_times(saved, tmp_path):
    shutil.copy(saved("fmcw", "a.bin"), tmp_path)
    (tmp_path / "a.cfg").write_text(
        firmware.TI_CFG.read_text().replace(" 65 ", " 32.5 ").replace(" 50 ", " 100 ")
    )
    block = read("fmcw", tmp_path / "a.bin")[0]
    assert (block.channels[0], block.times_s[1]) == ("i_0.577m", 0.1)


def xethru_floats(path, frames):
    path.write_bytes(
        b"".join(struct.pack(f"<3I{len(frame)}f", 0, n, len(frame), *frame) for n, frame in frames)
    )
    return path


def test_xethru_floats_are_all_i_then_all_q_and_a_lost_frame_is_a_gap(tmp_path):
    path = xethru_floats(tmp_path / "x", [(n, [1, -2, 3, 4]) for n in (7, 8, 10)])
    assert rows(read("fmcw", path, rate_hz=10)).tolist() == [[s, 1, 3, -2, 4] for s in (0, 0.1, 0.3)]


@pytest.mark.parametrize(
    ("frame", "cause"),
    [(np.cos(2 * np.pi * 7.29 / 23.328 * np.arange(600)), "radio signal"), ([1, 2, -3.1, 1], "amplitudes")],
)
def test_xethru_records_that_are_not_i_and_q_are_refused(tmp_path, frame, cause):
    with pytest.raises(InputError, match=cause):
        read("fmcw", xethru_floats(tmp_path / "x", [(n, frame) for n in range(3)]))


def test_an_infineon_tone_lands_at_its_distance_and_the_folder_opens_too(saved, tmp_path):
    folder = shutil.copytree(saved("fmcw", "radar.npy").parent, tmp_path / "RadarIfxAvian_00")
    tone = 2048 + 500 * np.cos(2 * np.pi * 20 * np.arange(64) / 64)  # 20 cycles in a sweep of 4 GHz
    np.save(folder / "radar.npy", np.broadcast_to(tone, (40, 3, 2, 64)).astype(np.uint16))
    block = read("fmcw", tmp_path)[0]
    assert block.channels[np.abs(block.samples[0]).argmax()][2:] == "0.749m"
    (folder / "config.json").unlink()
    with pytest.raises(InputError, match=r"config\.json beside it"):
        read("fmcw", tmp_path)
