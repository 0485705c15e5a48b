import csv

import pytest

from cellwatch.cli.pulse import pulse
from cellwatch.simulator.camera.device import CameraSimulator
from cellwatch.simulator.camera.scenes import stage
from processors.camera.variability import epochs, mean_of
from schemas.errors import InputError


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("pulse") / "face.csv"
    CameraSimulator().write("resting", 1, 100, path)
    return path


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_segments_agree_with_the_true_beats_and_exported_frames_give_them_again(recording, tmp_path, capsys):
    spans = ["baseline=0..1:00", "task = 60 .. 100"]
    pulse(recording, spans, tmp_path / "a")
    pulse(tmp_path / "a" / "frames.csv", spans, tmp_path / "b")
    sitting = stage("resting", 1, 100)[0]
    baseline, task = table(tmp_path / "a" / "segments.csv")

    for row, true in (
        (baseline, epochs(sitting.periods(), 0, 60)),
        (task, epochs(sitting.periods(), 60, 100)),
    ):
        assert float(row["heart_period_ms"]) == pytest.approx(mean_of(true, "heart_period_ms"), abs=3)
        assert float(row["rsa_ln_ms2"]) == pytest.approx(mean_of(true, "rsa_ln_ms2"), abs=0.2)
    assert [(row["segment"], row["start_s"]) for row in table(tmp_path / "a" / "epochs.csv")] == [
        ("baseline", "0.0"),
        ("baseline", "30.0"),
        ("task", "60.0"),
    ]
    assert len(table(tmp_path / "a" / "frames.csv")) == len(sitting.times_s)
    assert len(table(tmp_path / "a" / "estimates.csv")) == pytest.approx((sitting.beats_s < 100).sum(), abs=5)
    assert table(tmp_path / "b" / "segments.csv") == [baseline, task]
    assert "baseline       2 of 2" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("spans", "message"),
    [
        (["task"], "expected NAME=START..END"),
        (["task=1..nan"], "expected NAME=START..END"),
        (["task=9..3"], "an end after its start"),
        (["a=1..2", "a=3..4"], "a name of its own"),
        (["late=500..600"], "'late' lies outside its 100 s"),
    ],
)
def test_a_wrong_segment_says_why_and_leaves_no_files(recording, tmp_path, spans, message):
    with pytest.raises(InputError, match=message):
        pulse(recording, spans, tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_an_earlier_export_is_not_overwritten(recording, tmp_path):
    (tmp_path / "epochs.csv").write_text("mine")
    with pytest.raises(InputError, match=r"epochs\.csv: exists already"):
        pulse(recording, out=tmp_path)
