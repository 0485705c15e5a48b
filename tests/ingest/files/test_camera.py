import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellwatch.evaluation.camera.runs import run
from cellwatch.simulator.camera.device import CameraSimulator
from cellwatch.simulator.camera.scenes import stage
from ingest.files.camera import read
from ingest.files.recording import ReadOptions
from schemas.errors import InputError
from tests.camera import needs_video, skin, times, wave


def blocks(path, **options):
    return list(read(path, ReadOptions(**options)))


@pytest.mark.parametrize(
    ("header", "options", "channels", "row"),
    [
        ("time,B,G,R", {}, ("r", "g", "b"), [3, 2, 1]),
        ("t,Red,mean_g,blue", {}, ("r", "g", "b"), [1, 2, 3]),
        ("time_s,spo2,PPG,hr", {}, ("pulse",), [2]),
        ("time_s,r,g,b", {"columns": ["g"]}, ("pulse",), [2]),
        ("time_s,c1,c2,c3", {"columns": ["c3", "c2", "c1"]}, ("r", "g", "b"), [3, 2, 1]),
        ("size,r,g,b", {"rate_hz": 30}, ("r", "g", "b", "size"), [1, 2, 3, 0]),
    ],
)
def test_columns_are_found_by_name(tmp_path, header, options, channels, row):
    (tmp_path / "a.csv").write_text(f"{header}\n0,1,2,3\n0.04,1,2,3\n")
    (block,) = blocks(tmp_path / "a.csv", **options)

    assert (block.channels, block.samples[0].tolist()) == (channels, row)


def test_unknown_columns_are_not_guessed(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,i,q\n0,1,2\n")
    with pytest.raises(InputError, match=r"a\.csv, line 1: cannot tell .* Expected r,g,b"):
        blocks(tmp_path / "a.csv")


@given(st.sampled_from([b"time_s,r,g,b\n0,1,2,3\n", b"RIFF\0\0\0\0AVI ", b""]), st.binary(max_size=60))
def test_any_bytes_are_read_or_refused_by_name(tmp_path, start, rest):
    (tmp_path / "a.dat").write_bytes(start + rest)
    try:
        outcome = {block.channels[0] for block in blocks(tmp_path / "a.dat")} <= {"r", "pulse"}
    except InputError as error:
        outcome = "a.dat" in str(error)
    assert outcome


def test_without_opencv_video_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    (tmp_path / "a.mp4").touch()
    with pytest.raises(InputError, match=r"a\.mp4: reading video needs the extra `video`"):
        blocks(tmp_path / "a.mp4")


@needs_video
def test_a_filmed_face_gives_its_pulse_and_a_cut_file_says_so(tmp_path):
    path, notes = tmp_path / "face.avi", []
    CameraSimulator().write("resting", 1, 14, path)
    beats_s = stage("resting", 1, 14, 20)[0].beats_s
    found = blocks(path, note=notes.append)

    assert found[0].times_s[:3] == pytest.approx([0, 0.05, 0.1])
    assert run(found, "default").rows[-1].heart_bpm == pytest.approx(
        60 / np.diff(beats_s[beats_s < 14]).mean(), abs=1.5
    )
    assert notes == []

    path.write_bytes(path.read_bytes()[:2_000_000])
    blocks(path, note=notes.append)
    assert "of 280 frames could be decoded" in notes[0]


@needs_video
def test_video_with_no_face_is_one_region(tmp_path):
    import cv2

    path, notes, rng = tmp_path / "patch.avi", [], np.random.default_rng(0)
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*"HFYU"), 30, (64, 32))
    for colour in skin(wave(times(12), 84)):
        writer.write((colour[::-1] + rng.normal(0, 2, (32, 64, 3))).astype(np.uint8))
    writer.release()

    assert run(blocks(path, note=notes.append), "default").rows[-1].heart_bpm == pytest.approx(84, abs=1)
    assert "one region" in notes[0]
    assert run(blocks(path, rate_hz=25), "default").rows[-1].heart_bpm == pytest.approx(70, abs=1)
