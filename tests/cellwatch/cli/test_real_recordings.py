"""Every real recording from one of our sensors opens as it is. Only one that holds no times needs an option."""

import json

import pytest

from cellwatch import sensors
from ingest.files.recording import ReadOptions
from ingest.files.rfid import read_all
from schemas.errors import InputError
from tests import needs
from tests.cellwatch.archive.past import command

# Files, sensor, how many there are, the seconds of the smallest, and the rate of those that hold no times.
SETS = [
    ("cw-61ghz-ecg/*_radar.csv", "doppler", 4, 35, 2000),
    ("cw-iq-15min/recording.csv", "doppler", 1, 900, None),
    ("cw-iq-scope/tek*.csv", "doppler", 3, 40, None),
    ("paced-28ghz/iq/*.csv", "doppler", 15, 120, None),
    ("pulsed-60ghz-bins/*_*.csv", "fmcw", 4, 11, None),
    ("pulsed-60ghz-bins/*.h5", "fmcw", 4, 11, None),
    ("rfid-bellyband/*_*.csv", "rfid", 12, 58, None),
    ("rfid-static-tags/test*.csv", "rfid", 2, 535, None),
    ("pir-analog/pir_timed.csv", "pir", 1, 2217, None),
    ("thermal-grideye/bedside/*.txt", "thermopile", 10, 6, 10),
    ("thermal-grideye/ceiling/*.csv", "thermopile", 3, 505, None),
    ("thermal-grideye/serial/*.log", "thermopile", 4, 37, None),
    ("ppg-finger-rr/*/PPG.csv", "camera", 14, 68, None),
    ("rppg-ubfc/face_rgb.csv", "camera", 1, 67, None),
    ("rppg-ubfc/chrom/*_camera.csv", "camera", 3, 67, None),
    ("rppg-skin-video/*.avi", "camera", 4, 38, None),
]


@pytest.mark.parametrize(("files", "sensor", "count", "seconds", "rate_hz"), SETS, ids=[s[0] for s in SETS])
def test_all_of_a_set_open_and_the_smallest_is_analysed(files, sensor, count, seconds, rate_hz):
    paths = sorted(needs.recordings().glob(files), key=lambda path: (path.stat().st_size, path))
    assert len(paths) == count
    read = read_all if sensor == "rfid" else sensors.get(sensor).read  # choosing a tag takes seconds
    for path in paths[1:]:
        assert len(next(read(path, ReadOptions(rate_hz=rate_hz))).times_s)
    analyze = ("analyze", paths[0], "--sensor", sensor, "--format", "jsonl")
    if rate_hz:
        with pytest.raises(InputError, match="--rate HZ"):
            command(*analyze)
    result = command(*analyze, *(("--rate", rate_hz) if rate_hz else ()))

    assert [json.loads(line)["t"] for line in result.stdout.splitlines()] == list(range(1, seconds + 1))


def test_the_subcarriers_of_a_radio_link_are_refused_with_the_cause():
    with pytest.raises(InputError, match=r"cannot tell which columns hold the radar signal.*--columns"):
        command("analyze", needs.recordings("paced-28ghz/original/empty_trial1.csv"), "--sensor", "doppler")
