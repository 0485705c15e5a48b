import json

import pytest
from typer.testing import CliRunner

from cellwatch.cli import build_app
from cellwatch.evaluation import agreement
from cellwatch.evaluation.scores import Score
from schemas.errors import InputError


def test_bias_and_limits_leave_out_what_was_not_given():
    pairs = {"default": [(11, 10), (22, 20), (33, 30), (None, 40)], "mute": [(None, 10), (9, 10)]}
    found = agreement.by_method(Score("simulated", "by hand", "error", {}, pairs=pairs))
    assert found == {"default": agreement.Agreement(3, 2, pytest.approx(0.04), pytest.approx(3.96))}


def test_no_pairs_is_an_error_and_not_an_empty_picture(tmp_path):
    with pytest.raises(InputError, match="nothing to draw"):
        agreement.draw({"pir": [Score("real", "ward", "alarms", {"default": 0})]}, tmp_path / "a.png")


def test_evaluate_shows_a_reference_that_reads_ten_too_low_as_a_bias_of_ten(tmp_path):
    app, wave = build_app(["evaluate"]), tmp_path / "wave.csv"
    beat = [0, 0.6, 1, 0.8, 0.5, 0.35, 0.4, 0.3, 0.15, 0.05]
    rows = (f"{i / 25},{beat[i // 2 % 10] + i * 7919 % 13 / 500}\n" for i in range(1000))
    wave.write_text("time_s,pulse\n" + "".join(rows))
    (tmp_path / "truth.csv").write_text("file,start_s,end_s,quantity,value\nwave.csv,20,39,heart_bpm,65\n")
    options = ["--sensor", "camera", "--method", "default", "--format", "jsonl", "--simulated"]
    done = CliRunner().invoke(app, ["evaluate", str(tmp_path), *options, "--plot", str(tmp_path / "a.svg")])
    score = json.loads(done.stdout.splitlines()[0])
    assert "pairs" not in score
    assert score["agreement"]["default"]["bias"] == pytest.approx(10, abs=0.2)
    drawn = (tmp_path / "a.svg").read_text()
    assert "95 % limits" in drawn
    assert "simulated data" in drawn
