"""The PIR's network for faint jerks."""

import numpy as np
import pytest

from cellwatch.evaluation.infrared.runs import rows_of
from cellwatch.evaluation.measures import alarm_starts
from cellwatch.simulator.infrared.scenes import stage
from cellwatch.simulator.script import Act
from processors.infrared import jerks, pir
from tests.live import cellwatch


def alarmed(seed, *acts):
    block = stage("pir", np.random.default_rng(seed), [Act("rest", 12), *acts]).block
    return bool(alarm_starts(rows_of("pir", "default", [block]), "convulsion"))


def test_it_finds_convulsions_in_which_the_rhythm_detector_hears_no_beat(monkeypatch):
    found = sum(alarmed(seed, Act("convulse", 15)) for seed in range(20))
    monkeypatch.setattr(pir, "jerk_odds", lambda _: 0)

    assert found >= 16
    assert found > sum(alarmed(seed, Act("convulse", 15)) for seed in range(20))


def test_jerks_count_after_fidgeting_and_a_short_stiff_spell():
    before = Act("fidget", 15), Act("twitch", 2), Act("hold", 6)

    assert all(alarmed(seed, *before, Act("convulse", 15)) for seed in range(12))


@pytest.mark.parametrize("doing", ["shift", "fidget"])
def test_long_ordinary_movement_out_of_rest_is_no_convulsion(doing):
    assert not any(alarmed(seed, Act(doing, 20)) for seed in range(8))


@pytest.mark.slow
def test_training_is_repeatable_and_gives_the_shipped_layout(tmp_path):
    pytest.importorskip("jax", reason="needs the train extra")
    for name in "ab":
        cellwatch(
            "train", "--sensor", "pir", "--method", "default", "--scale", 0.001, "--out", tmp_path / name
        )

    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    with np.load(tmp_path / "a") as new, np.load(jerks.SHIPPED) as shipped:
        assert {k: v.shape for k, v in new.items()} == {k: v.shape for k, v in shipped.items()}
