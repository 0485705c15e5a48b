import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellwatch.sensors.rfid import SENSOR
from ingest.files.recording import ReadOptions
from ingest.files.rfid import read_all
from schemas.errors import InputError


def read(tmp_path, text, **options):
    path = tmp_path / "reads.csv"
    path.write_text(text)
    parts = list(read_all(path, ReadOptions(**options)))
    return (np.concatenate([getattr(part, name) for part in parts]) for name in ("times_s", "values", "epcs"))


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        (
            "interrogator_timestamp,epc96,rssi,phase,doppler,channelindex",
            "946696802815929",
            "946696802865929,00AB,-49,1024,65520,7",
        ),
        (
            "timestamp,epc,rssi,phase_angle,doppler_frequency,channel_index",
            "1756156175.5",
            "1756156175.55,b'00ab',-49,1024,-16,7",
        ),
        ("time_s,EPC,RSSI (dBm),phase_rad,doppler_hz,channel", "0", "0.05,0x00ab,-49,1.5708,-1,7"),
        ("time_ms,tag,rssi,Phase [deg],doppler_hz,channel", "0", "50,00-AB,-4900,90,-1,7"),
    ],
)
def test_each_loggers_units_come_to_the_same_read(tmp_path, header, first, second):
    rest = second.split(",", 1)[1]
    times_s, values, epcs = read(tmp_path, f"{header}\n{first},{rest}\n{second}\n")

    assert times_s == pytest.approx([0, 0.05], abs=1e-6)
    assert values[1, :4] == pytest.approx([-49, math.pi / 2, -1, 7], abs=1e-4)
    assert list(epcs) == ["00ab", "00ab"]


@settings(max_examples=15)
@given(st.randoms(use_true_random=False))
def test_reads_stored_twice_or_a_little_out_of_order_come_once_and_in_order(tmp_path, rng):
    order = sorted(range(60), key=lambda n: n + rng.uniform(0, 10))
    lines = [f"{n / 20},{-n},1\n" * rng.randint(1, 2) for n in order]

    times_s, values, _ = read(tmp_path, "time_s,rssi,channel\n" + "".join(lines))

    assert times_s == pytest.approx(np.arange(60) / 20)
    assert values[:, 0].tolist() == list(range(0, -60, -1))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_s,i,q\n0,1,2\n0.1,1,2\n", "line 1: no rssi or phase column"),
        ("time_s,rssi,channel\n0,-50,1\n0.1,weak,1\n0.2,-50,1\n", "line 3: rssi is 'weak'"),
        ("time_s,epc,rssi,channel\n0,ab,-50,1\n0.1,,-50,1\n0.2,ab,-50,1\n", "line 3: epc is empty"),
        ("time_s,epc,rssi,channel\n0,ab,-50,1\n0.1,**ab**,-50,1\n", "line 3: epc is .*, not a tag's EPC"),
        ("rssi,channel\n-50,1\n-50,1\n", "no time column"),
    ],
)
def test_bad_input_names_its_place_and_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


def test_without_a_tag_the_breathing_one_is_chosen_and_named(tmp_path):
    path, notes = tmp_path / "reads.csv", []
    SENSOR.simulator.write("sleeper", 1, 30, path)
    path.write_text(path.read_text().replace("0b01", "0b09"))  # so that it is not the first by name

    (chosen, *_) = SENSOR.read(path, ReadOptions(note=notes.append))
    (told, *_) = SENSOR.read(path, ReadOptions(tag="0B02,0b09"))

    assert "reading e28000000000000000000b09, which shows the clearest breathing" in notes[0]
    assert (told.samples[:, 6] == np.where(chosen.samples[:, 6] == 0, 1, 0)).all()
    for tag, cause in (("ffff", "fits no tags. The file has e280"), ("e280", "fits 2 tags")):
        with pytest.raises(InputError, match=cause):
            list(SENSOR.read(path, ReadOptions(tag=tag)))
