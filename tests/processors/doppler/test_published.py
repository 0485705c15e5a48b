import json

import pytest

from cellwatch.analysis.offline import analyze
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.simulator.doppler.scenes import story_block
from processors.doppler.methods import METHODS
from processors.processor import Setup
from schemas.errors import InputError


def run(scene, seed):
    return list(analyze([story_block(scene, seed, 150)], METHODS["published"]))


def test_an_empty_room_counts_up_to_the_alarm():
    rows = run("empty", 1)

    assert {row.state for row in rows[40:]} == {"concern"}
    assert alarm_starts(rows, "no_breathing") == [pytest.approx(75, abs=3)]


def test_a_pacer_is_motion_and_a_sleeper_has_a_rate():
    assert {row.state for row in run("pacer", 3)[40:]} == {"motion"}
    assert run("sleeper", 1)[-1].breathing_bpm == pytest.approx(21, abs=2.5)


def test_a_model_of_another_version_is_refused(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps({"version": 99}))

    with pytest.raises(InputError, match=r"model\.json"):
        METHODS["published"](Setup({"model": tmp_path / "model.json"}))
