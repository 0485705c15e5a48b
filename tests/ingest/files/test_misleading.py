"""Files that look like a plain waveform and are not."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from ingest.files import doppler
from ingest.files.recording import ReadOptions, to_frames
from ingest.framer import Framer
from schemas.errors import InputError

WAVE = np.round(3 + 2 * np.sin(np.arange(200) / 5), 4)


def read(tmp_path, header, *columns, **options):
    path, notes = tmp_path / "radar.csv", []
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]))
    return list(doppler.read(path, ReadOptions(note=notes.append, **options))), notes


def times(rate_hz=10):
    return np.round(np.arange(len(WAVE)) / rate_hz, 3)


@pytest.mark.parametrize("rate_hz", [7, 7.9])
@pytest.mark.parametrize(("name", "scale"), [("time_s", 1), ("time", 1), ("time", 1000)])
def test_the_slowest_modules_are_read(tmp_path, rate_hz, name, scale):
    (block,), _ = read(tmp_path, f"{name},signal", times(rate_hz) * scale, WAVE)
    assert block.times_s == pytest.approx(times(rate_hz))


def test_slower_still_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs 7 to"):
        read(tmp_path, "time_s,signal", times(6), WAVE)


RATES = ["breath_rate", "Heart Rate", "BPM", "RR", "resp (1/min)", "breathingRateEst_FFT", "Atemfrequenz"]


@pytest.mark.parametrize("name", [*RATES, "presence"])
@pytest.mark.parametrize("chosen", [False, True])
def test_a_rate_is_refused_with_the_cause(tmp_path, name, chosen):
    with pytest.raises(InputError, match=r"is a rate .* not a waveform"):
        read(tmp_path, f"time_s,{name}", times(), WAVE + 10, columns=[name] * chosen)


@pytest.mark.parametrize("name", ["calibrated", "in_phase", "displacement_mm", "breathing"])
def test_a_waveform_beside_a_rate_is_read(tmp_path, name):
    (block,), _ = read(tmp_path, f"time_s,breath_rate,{name}", times(), WAVE + 10, WAVE)
    assert (block.channels, block.samples[:, 0].tolist()) == (("signal",), WAVE.tolist())


@pytest.mark.parametrize(
    ("header", "scale"),
    [
        ("phase", 1),
        ("Phase (deg)", 180 / np.pi),
        ("phase_deg", 180 / np.pi),
        ("total_phase,breath_phase,heart_phase,breath_rate", 1),
        ("unwrapPhasePeak_mm,rangeBinIndexPhase,outputFilterBreathOut", 3.893 / (4 * np.pi)),
    ],
)
def test_a_phase_is_named_so_and_comes_in_radians(tmp_path, header, scale):
    (block,), _ = read(tmp_path, f"time_s,{header}", times(), WAVE * scale, *[-WAVE] * header.count(","))
    assert block.channels == ("phase_rad",)
    assert block.samples[:, 0] == pytest.approx(WAVE)


@pytest.mark.parametrize("filler", [0, WAVE[49]])
def test_zeros_and_repeats_are_blind(tmp_path, filler):
    phases = WAVE.copy()
    phases[50:150] = filler
    blocks, _ = read(tmp_path, "time_s,total_phase", times(), phases)
    frames = list(to_frames(blocks, Framer("c", "s", "doppler"), 0, 1))
    assert [frame.time_us // 10**6 for frame in frames if frame.health == "blind"] == list(range(6, 15))
    assert 0 not in np.concatenate([frame.unpack()[1] for frame in frames])


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%I:%M:%S.%f %p"])
@pytest.mark.parametrize(("hour", "minutes"), [(1, 60), (2, -60), (0, 60), (0, -60), (2, 30)])
def test_summer_time_is_taken_out_and_named(tmp_path, form, hour, minutes):
    change = datetime(2026, 3, 29, hour)
    stamps = [change + timedelta(seconds=s - 10, minutes=minutes * int(s >= 10)) for s in times()]
    (block,), (note,) = read(tmp_path, "timestamp,signal", [stamp.strftime(form) for stamp in stamps], WAVE)
    assert block.times_s == pytest.approx(times(), abs=1e-6)
    assert "summer time" in note


@pytest.mark.parametrize(("start", "zone"), [("01:07:00", ""), ("00:59:50", "Z")])
def test_an_hour_that_is_no_change_of_the_clocks_stays_a_gap(tmp_path, start, zone):
    first = datetime.fromisoformat(f"2026-03-29 {start}")
    stamps = [(first + timedelta(seconds=s + 3600 * (s >= 10))).isoformat() + zone for s in times()]
    (block,), (note,) = read(tmp_path, "timestamp,signal", stamps, WAVE)
    assert block.times_s[-1] == pytest.approx(3619.9)
    assert "read as a gap" in note
